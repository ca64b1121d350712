// The Import page: every change is previewed by the server, and nothing is stored until the user confirms.

import { Problem, post } from "../lib/api.js";
import { button, fill, h, heading, quiet } from "../lib/dom.js";
import { faultText, problemBox } from "../lib/problems.js";
import { dependent, merged, refresh, row } from "../forms/compose.js";
import { text } from "../forms/fields.js";
import { clearFaults, markUnreadable, problemWithin } from "../forms/form.js";
import { protocolFields, stressesOf } from "../forms/protocol.js";
import { Draft } from "./draft.js";
import { countsOf, previewTable, questionCard } from "./preview.js";
import { profilePlots } from "./profile-plot.js";
import { readingOptions } from "./reading-options.js";
import { fileButton, sourcePicker } from "./source.js";

const TYPING_PAUSE = 350;
const LEAD = "Check how the file was read, and say how the test was run. Nothing is stored until you confirm.";

const concernsTheFile = (problem) => problem.errors.every(({ field, row }) => row != null || !/design|unit|name/.test(field));

class Importer {
  draft = new Draft();
  preview = null;
  /** The design that the file itself states, which fills the protocol until the user edits that. */
  found = {};
  isProtocolEdited = false;
  latestRequest = 0;
  slots = Object.fromEntries(
    ["source", "questions", "fileProblem", "table", "reading", "protocol", "stepsFile", "problem", "counts", "blocker"]
      .map((name) => [name, h("div.stack")]),
  );
  profile = profilePlots();
  name = text("Name", null, { wide: true });
  timeUnit = text("Unit of time");
  stressUnits = dependent(() => this.columnStresses(), (stresses, now) => row(
    Object.fromEntries(stresses.map(([name, unit]) => [name, text(`Unit of ${name}`, now[name], { placeholder: unit })])),
    "div.inline",
  ), {});

  constructor(source) {
    const { slots } = this;
    const labels = merged([row({ name: this.name, time_unit: this.timeUnit }, "div.inline"), this.stressUnits], "div.fields");
    const card = (title, ...content) => h("section.card.stack", h("h2", title), content);
    // Not a submit button: Enter in a half-typed protocol must not store it.
    this.store = button("Store and analyse", () => this.confirm(), "primary");
    this.node = h(
      "div.columns",
      { oninput: (event) => this.onInput(event) },
      card("1. The data", slots.source, slots.questions, slots.fileProblem, slots.table, slots.reading),
      h(
        "div.stack",
        card(
          "2. The protocol",
          quiet("Leave this blank if the file lists every unit, and the stress did not change during the test."),
          slots.protocol, this.profile.node, slots.stepsFile, slots.problem,
        ),
        card("3. Check and store", slots.counts, labels.node, slots.blocker, h("div", this.store)),
      ),
    );
    slots.protocol.dataset.field = "design";
    this.showProtocol({}, {});
    this.showStepsFile();
    this.useSource(source);
  }

  columnStresses() {
    const inSteps = this.protocol ? stressesOf(this.protocol.read()) : [];
    const names = (this.preview?.summary?.stresses ?? []).map(({ name }) => name);
    const inColumns = (this.preview?.columns ?? []).map(({ stress }) => stress).filter(Boolean);
    const own = [...new Set([...inColumns, ...names])].filter((name) => !inSteps.includes(name));
    return own.map((name) => [name, this.preview.stress_units[name]]);
  }

  useSource(source) {
    this.draft.replaceFile(source.file);
    this.reading = null;
    fill(this.slots.reading);
    fill(this.slots.source, sourcePicker((next) => this.useSource(next), source));
    this.update();
  }

  showProtocol(design, stressUnits) {
    this.found = design;
    this.protocol = protocolFields(design, { stressUnits, timeUnit: () => this.shownTimeUnit() });
    fill(this.slots.protocol, this.protocol.node);
  }

  shownTimeUnit() {
    return this.timeUnit.read() ?? this.preview?.time_unit;
  }

  showStepsFile() {
    const use = (file) => {
      this.draft.stepsFile = file;
      this.isProtocolEdited = false;
      this.showStepsFile();
      this.update();
    };
    const { stepsFile } = this.draft;
    const offer = stepsFile
      ? [h("span.quiet", `Steps read from ${stepsFile.name}`), button("Forget that file", () => use(null), "plain")]
      : fileButton("Read the steps from a file", use, "plain");
    fill(this.slots.stepsFile, h("div.actions", offer));
  }

  toForm() {
    // A field that the file states and the user has emptied must be sent as null, or the file's value would return.
    const emptied = Object.fromEntries(Object.keys(this.found).filter((name) => this.found[name]).map((name) => [name, null]));
    const design = this.isProtocolEdited ? { design: { ...emptied, ...this.protocol.read() } } : {};
    const units = { ...this.stressUnits.read(), ...(this.isProtocolEdited && this.protocol.stressUnits()) };
    return this.draft.toForm({
      ...this.reading?.read(),
      ...design,
      name: this.name.read(),
      time_unit: this.timeUnit.read(),
      stress_units: Object.keys(units).length ? units : undefined,
    });
  }

  onInput({ target }) {
    const { protocol, source, questions, table } = this.slots;
    if ([source, questions, table].some((slot) => slot.contains(target)) || target.type === "file") return;
    this.isProtocolEdited ||= protocol.contains(target);
    refresh(this.node);
    clearTimeout(this.timer);
    this.latestRequest++;
    this.node.ariaBusy = "true";
    this.timer = setTimeout(() => this.update(), TYPING_PAUSE);
  }

  /** Gives the problem that would stop an import, if there is one. */
  async update() {
    clearTimeout(this.timer);
    const request = ++this.latestRequest;
    this.node.ariaBusy = "true";
    let preview, problem;
    try {
      preview = await post("/datasets/preview", this.toForm());
      problem = preview.problem && new Problem(preview.problem);
    } catch (refusal) {
      problem = refusal;
    }
    if (request === this.latestRequest) {
      if (preview) this.showPreview(preview);
      else if (!this.reading) fill(this.slots.table);
      this.showVerdict(problem, preview);
      this.node.ariaBusy = null;
    }
    return problem;
  }

  showPreview(preview) {
    const focused = document.activeElement.id;
    const scrolled = this.slots.table.querySelector(".scroll")?.scrollLeft ?? 0;
    this.preview = preview;
    this.name.input.placeholder = preview.name;
    this.timeUnit.input.placeholder = preview.time_unit ?? "";
    if (!this.reading) fill(this.slots.reading, (this.reading = readingOptions(preview)).node);
    const design = preview.design ?? {};
    const isNew = JSON.stringify(design) !== JSON.stringify(this.found);
    if (!this.isProtocolEdited && isNew) this.showProtocol(design, preview.stress_units);
    const onRole = (letter, role) => {
      this.draft.setRole(letter, role);
      this.update();
    };
    fill(this.slots.table, previewTable(preview, onRole), preview.notes.map((note) => quiet(note)));
    this.slots.table.querySelector(".scroll")?.scrollTo(scrolled, 0);
    if (focused.startsWith("role-")) document.getElementById(focused)?.focus();
    this.showQuestions(preview.questions);
    refresh(this.node);
    this.profile.show(this.protocol.read(), this.shownTimeUnit(), this.protocol.stressUnits());
  }

  /** A card that stays is not drawn again, which would take the keyboard's place in it away. */
  showQuestions(asked) {
    const { questions } = this.slots;
    this.draft.note(asked);
    const cards = [...this.draft.questions.values()].map((entry) => {
      entry.card ??= questionCard(entry.question, (value) => this.onAnswer(entry.question, value));
      return entry.card;
    });
    [...questions.children].filter((card) => !cards.includes(card)).forEach((card) => card.remove());
    questions.append(...cards.filter((card) => card.parentNode !== questions));
  }

  onAnswer(question, value) {
    if (question.option === "design") {
      // The protocol is the one place where the design is stated, so the answer goes there.
      const input = this.slots.protocol.querySelector(`[data-field="${question.key}"] input`);
      input.value = value ?? "";
      input.dispatchEvent(new Event("input", { bubbles: true }));
      if (value == null) input.focus();
    } else if (value == null) {
      this.slots.reading.querySelector("details").open = true;
      this.slots.reading.querySelector(`[data-field="${question.option}"] :is(input, select)`)?.focus();
    } else {
      this.draft.answer(question, value);
      this.update();
    }
  }

  showVerdict(problem, preview) {
    const { slots } = this;
    clearFaults(this.node);
    fill(slots.fileProblem);
    fill(slots.problem);
    fill(slots.blocker);
    // An ambiguity is already on the page, as a question.
    if (problem && !(problem.code === "ambiguous_input" && preview?.questions.length)) {
      if (!(problem instanceof Problem) || concernsTheFile(problem)) fill(slots.fileProblem, problemBox(problem));
      else fill(slots.problem, problemWithin(this.node, problem));
      const [first] = problem.errors ?? [];
      if (slots.fileProblem.firstChild) fill(slots.blocker, h("p.warning", first ? faultText(first) : problem.message));
    }
    const summary = !problem && preview.summary;
    fill(slots.counts, summary ? countsOf(summary, preview.kind) : quiet("The counts appear here once the data can be read."));
  }

  /** The element that the user must see to before the data can be stored, if there is one. */
  async obstacle() {
    const problem = await this.update();
    const faulty = markUnreadable(this.node) ?? (problem && this.node.querySelector(".problem"));
    if (faulty) return faulty;
    // The API would store a file that lists no survivors, but a person is asked first.
    const open = this.preview.questions.find(({ required, option }) => required || option === "design");
    if (!open) return null;
    fill(this.slots.blocker, h("p.warning", { role: "alert" }, `First answer this, under “The data”: ${open.text}`));
    return this.draft.entryOf(open).card.querySelector("input");
  }

  async confirm() {
    if (this.store.ariaDisabled) return;
    this.store.ariaDisabled = "true";
    try {
      const obstacle = await this.obstacle();
      if (!obstacle) return location.replace(`/datasets/${(await post("/datasets/import", this.toForm())).id}`);
      obstacle.focus();
    } catch (refusal) {
      fill(this.slots.blocker, problemBox(refusal));
    }
    this.store.ariaDisabled = null;
  }
}

export function importView(source) {
  const body = h("div");
  const begin = (chosen) => fill(body, new Importer(chosen).node);
  if (source) begin(source);
  else fill(body, sourcePicker(begin));
  return [heading("Import data", LEAD), body];
}
