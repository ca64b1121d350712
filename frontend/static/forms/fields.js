// Single fields. Like every control, a field is {node, read}; read() gives undefined while it is blank or faulty.

import { fill, h, newId } from "../lib/dom.js";
import { parseNumber, tidy } from "../lib/format.js";

/**
 * @typedef {object} FieldOptions
 * @property {string} [hint]
 * @property {string | number} [placeholder]
 * @property {boolean} [wide]
 * @property {boolean} [required]
 * @property {boolean} [whole]
 * @property {boolean} [signed]
 * @property {boolean} [percent] A share is typed and shown as a percentage.
 * @property {boolean} [chance] The share is neither impossible nor certain.
 */

/** @param {FieldOptions} options */
function field(label, input, read, options = {}) {
  const { hint, wide } = options;
  input.id = newId();
  const help = h("small", { id: newId() }, hint);
  input.setAttribute("aria-describedby", help.id);
  return {
    node: h(wide ? "div.field.wide" : "div.field", h("label", { for: input.id }, label), input, help),
    input,
    help,
    read,
  };
}

/** `parse` turns what was typed into {value} or {fault}. */
function typed(label, shown, parse, options, attributes) {
  const { required, placeholder } = options;
  const input = h("input", {
    type: "text",
    size: 8,
    value: shown,
    autocomplete: "off",
    required,
    placeholder,
    ...attributes,
  });
  const parsed = () => (input.value.trim() ? parse(input.value.trim()) : { fault: required && "Enter a value." });
  const check = () => input.setCustomValidity(parsed().fault || "");
  input.addEventListener("input", check);
  check();
  return field(label, input, () => parsed().value, options);
}

/** @param {FieldOptions} options */
export function text(label, value, options = {}) {
  return typed(label, value, (entered) => ({ value: entered }), options);
}

/** @param {FieldOptions} options */
function numberParser({ whole, percent, signed, chance }) {
  return (entered) => {
    const { value, fault } = parseNumber(entered, { isSmall: percent });
    if (fault) return { fault };
    if (whole && !Number.isInteger(value)) return { fault: "Enter a whole number." };
    if (value < 0 && !signed) return { fault: "This cannot be negative." };
    if (chance && (value === 0 || value >= 100)) return { fault: "Enter a percentage above 0 and below 100." };
    if (percent && value > 100) return { fault: "Enter a percentage from 0 to 100." };
    return { value: percent ? tidy(value / 100) : value };
  };
}

/** @param {FieldOptions} options */
const written = (value, options) => (options.percent ? tidy(100 * value) : value);

/** The options of a share that is neither impossible nor certain. */
export const CHANCE = { percent: true, chance: true, required: true };

/** @param {FieldOptions} options Only a `signed` number may be negative. */
export function number(label, value, options = {}) {
  // The decimal keypad of a phone has no minus sign.
  const inputmode = options.signed ? null : "decimal";
  const shown = value == null ? null : written(value, options);
  const control = typed(label, shown, numberParser(options), options, { inputmode });
  // Someone who meant a decimal comma by "1,250" must see how it was read.
  control.input.addEventListener("change", () => {
    if (/^\s*[1-9]\d{0,2},\d{3}\s*$/.test(control.input.value) && control.read()) control.input.value = control.read();
  });
  return control;
}

/**
 * Several numbers in one box.
 * @param {FieldOptions} options
 */
export function numbers(label, values, options = {}) {
  const parse = (entered) => {
    const parts = entered
      .split(/,?[\s;]+/)
      .filter(Boolean)
      .map(numberParser(options));
    // "100,200,300" may as well be three numbers as one.
    if (/\d,\d+,\d|^[1-9]\d\d,[1-9]\d\d$/.test(entered))
      return { fault: "Put spaces between the numbers, and no commas in them." };
    return parts.find((part) => part.fault) ?? { value: parts.map((part) => part.value) };
  };
  const hint = [options.hint, "Put spaces between the numbers."].filter(Boolean).join(" ");
  return typed(label, values?.map((value) => written(value, options)).join("  "), parse, {
    wide: true,
    ...options,
    hint,
  });
}

export const asChoices = (names) => names.map((name) => ({ value: name, label: name }));

/** `choices` are {value, label, hint?}. The hint of the chosen one is shown under the field. */
export function select(label, choices, value, options = {}) {
  const input = h(
    "select",
    choices.map((choice) => h("option", choice.label)),
  );
  input.selectedIndex = Math.max(
    choices.findIndex((choice) => choice.value === value),
    0,
  );
  const control = field(label, input, () => choices[input.selectedIndex]?.value, options);
  const explain = () => fill(control.help, options.hint ?? choices[input.selectedIndex]?.hint);
  input.addEventListener("input", explain);
  explain();
  return control;
}

function option(type, name, { label, hint }, checked) {
  const [title, help] = [h("span", { id: newId() }, label), h("small", { id: newId() }, hint)];
  const input = h("input", { type, name, checked, "aria-labelledby": title.id, "aria-describedby": help.id });
  return { node: h("label.option", input, h("span", title, help)), input, read: () => input.checked };
}

export const checkbox = (label, checked, hint) => option("checkbox", null, { label, hint }, Boolean(checked));

function optionSet(type, legend, choices, isChosen) {
  const name = newId();
  const options = choices.map((choice) => option(type, name, choice, isChosen(choice.value)));
  return {
    node: h(
      "fieldset",
      h("legend", legend),
      h(
        "div.options",
        options.map(({ node }) => node),
      ),
    ),
    read: () => choices.filter((_, index) => options[index].read()).map((choice) => choice.value),
  };
}

export function checkboxes(legend, choices, values) {
  return optionSet("checkbox", legend, choices, (value) => values.includes(value));
}

export function radios(legend, choices, chosen) {
  const { node, read } = optionSet("radio", legend, choices, (value) => value === chosen);
  return { node, read: () => read()[0] };
}

/**
 * Text of several lines.
 * @param {FieldOptions} options
 */
export function paragraphs(label, value, options = {}) {
  const input = h("textarea.words", { rows: 3 }, value);
  const control = field(label, input, () => input.value.trim() || undefined, options);
  control.node.classList.add("whole");
  return control;
}
