// The Import page: every change is previewed by the server, and nothing is stored until the user confirms.

import { Problem, post, withQuery } from "../lib/api.js";
import { button, fill, h, heading, quiet } from "../lib/dom.js";
import { faultText, problemBox } from "../lib/problems.js";
import { dependent, inline, merged, refresh } from "../forms/compose.js";
import { text } from "../forms/fields.js";
import { clearFaults, markUnreadable, problemWithin } from "../forms/form.js";
import { datasetList } from "../data/list.js";
import { QUESTIONS } from "../lib/questions.js";
import { Draft } from "./draft.js";
import { typedGrid } from "./grid.js";
import { countsOf, notesOf, previewTable, questionCard } from "./preview.js";
import { ProtocolPanel } from "./protocol-panel.js";
import { readingOptions } from "./reading-options.js";
import { sourcePicker } from "./source.js";

const TYPING_PAUSE = 350;
const LEAD = "Check how the file was read, and say how the test was run. Nothing is stored until you confirm.";

const concernsTheFile = (problem) =>
  problem.errors.every(({ field, row }) => row != null || !/design|(time|stress)_unit|name/.test(field));

const SLOTS = ["source", "questions", "fileProblem", "table", "reading", "problem", "counts", "blocker"];

function unitFields(stresses, entered) {
  const field = ([name, found]) => [name, text(`Unit of ${name}`, entered[name], { placeholder: found })];
  return inline(Object.fromEntries(stresses.map(field)));
}

class Importer {
  draft = new Draft();
  preview = null;
  latestRequest = 0;
  slots = Object.fromEntries(SLOTS.map((name) => [name, h("div.stack")]));
  name = text("Name", null, { wide: true });
  timeUnit = text("Unit of time");
  protocol = new ProtocolPanel(
    () => this.timeUnit.read() ?? this.preview?.time_unit,
    (file) => this.useStepsFile(file),
  );
  stressUnits = dependent(() => this.columnStresses(), unitFields, {});

  constructor(source, purpose) {
    this.purpose = purpose;
    const { slots } = this;
    const labels = merged([inline({ name: this.name, time_unit: this.timeUnit }), this.stressUnits], "div.fields");
    const card = (title, ...content) => h("section.card.stack", h("h2", title), content);
    // There is no form, as Enter in a half-typed protocol must not store it.
    this.store = button("Store and analyse", () => this.confirm(), "primary");
    this.node = h(
      "div.columns.importer",
      { oninput: (event) => this.onInput(event) },
      card("1. The data", slots.source, slots.questions, slots.fileProblem, slots.table, slots.reading),
      h(
        "div.stack",
        card("2. The protocol", this.protocol.node, slots.problem),
        card("3. Check and store", slots.counts, labels.node, slots.blocker, h("div", this.store)),
      ),
    );
    this.useSource(source);
  }

  columnStresses() {
    const inSteps = this.protocol.stresses();
    const names = (this.preview?.summary?.stresses ?? []).map(({ name }) => name);
    const inColumns = (this.preview?.columns ?? []).map(({ stress }) => stress).filter(Boolean);
    const own = [...new Set([...inColumns, ...names])].filter((name) => !inSteps.includes(name));
    return own.map((name) => [name, this.preview.stress_units[name]]);
  }

  useSource(source) {
    this.draft.replaceFile(source.file);
    this.reading = null;
    for (const name of ["questions", "table", "reading"]) fill(this.slots[name]);
    fill(
      this.slots.source,
      sourcePicker((next) => this.useSource(next), source),
    );
    this.update();
  }

  useStepsFile(file) {
    this.draft.stepsFile = file;
    this.update();
  }

  toForm() {
    const protocol = this.protocol.read();
    const units = { ...this.stressUnits.read(), ...protocol.stress_units };
    return this.draft.toForm({
      ...this.reading?.read(),
      design: protocol.design,
      name: this.name.read(),
      time_unit: this.timeUnit.read(),
      stress_units: Object.keys(units).length ? units : undefined,
    });
  }

  onInput({ target }) {
    const { source, questions, table } = this.slots;
    if ([source, questions, table].some((slot) => slot.contains(target)) || target.type === "file") return;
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
      this.showVerdict(problem, preview);
      this.node.ariaBusy = null;
    }
    return problem;
  }

  showPreview(preview) {
    const focused = document.activeElement.id;
    const { scrollLeft = 0, scrollTop = 0 } = this.slots.table.querySelector(".scroll") ?? {};
    const typed = focused.startsWith("cell-") && this.slots.table.querySelector(`#${focused}`);
    this.preview = preview;
    this.name.input.placeholder = preview.name;
    this.timeUnit.input.placeholder = preview.time_unit ?? "";
    if (!this.reading) fill(this.slots.reading, (this.reading = readingOptions(preview)).node);
    const onRole = (letter, role) => {
      this.draft.setRole(letter, role);
      this.update();
    };
    const onCell = (name, text) => {
      this.draft.correct(name, text, preview.sheet);
      this.update();
    };
    const table = h("div.stack", previewTable(preview, onRole, onCell));
    // A cell that is being typed in keeps its text.
    if (typed && typed.value !== typed.defaultValue) table.querySelector(`#${focused}`)?.replaceWith(typed);
    fill(this.slots.table, table, notesOf(preview));
    this.slots.table.querySelector(".scroll")?.scrollTo(scrollLeft, scrollTop);
    if (/^(role|cell)-/.test(focused)) document.getElementById(focused)?.focus();
    this.showQuestions(preview.questions);
    this.protocol.show(preview);
    refresh(this.node);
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
      this.protocol.enter(question.key, value);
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
    markUnreadable(this.node, { isTyping: true });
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
    fill(
      slots.counts,
      summary ? countsOf(summary, preview.kind) : quiet("The counts appear here once the data can be read."),
    );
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
      if (!obstacle)
        return location.replace(
          withQuery(`/datasets/${(await post("/datasets/import", this.toForm())).id}`, { ask: this.purpose }),
        );
      obstacle.focus();
    } catch (refusal) {
      fill(this.slots.blocker, problemBox(refusal));
    }
    this.store.ariaDisabled = null;
  }
}

/** `purpose` names the question that the data are to answer, if the user came with one. */
export function importView(source = undefined, purpose = undefined) {
  const { question, needs, layout } = QUESTIONS.find(({ name }) => name === purpose) ?? {};
  const body = h("div");
  const begin = (chosen) => fill(body, new Importer(chosen, purpose).node);
  const typing = h("section.card.stack", h("h2", "Or type them"), typedGrid(begin, layout));
  const earlier = h("section.card.stack", h("h2", "Or use stored data"), datasetList(purpose));
  if (source) begin(source);
  else fill(body, h("div.columns.sources", sourcePicker(begin), typing, earlier));
  return [heading(question ?? "Import data", needs ?? LEAD), body];
}
