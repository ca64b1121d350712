// The protocol of an import: what the file states, until the user edits it.

import { fileButton } from "../forms/file.js";
import { protocolFields, stressesOf } from "../forms/protocol.js";
import { button, fill, h, quiet } from "../lib/dom.js";
import { profilePlots } from "./profile-plot.js";

const ADVICE = "Leave this blank if the file lists every unit, and the stress did not change during the test.";

const statedIn = (design) => Object.keys(design).filter((name) => design[name]);

export class ProtocolPanel {
  isEdited = false;
  editor = h("div.stack", { "data-field": "design", oninput: () => (this.isEdited = true) });
  stepsFileOffer = h("div.actions");
  profile = profilePlots();
  node = h("div.stack", quiet(ADVICE), this.editor, this.profile.node, this.stepsFileOffer);

  /** `timeUnit()` gives the unit for the labels, and `onStepsFile(file)` is told of a step table's own file. */
  constructor(timeUnit, onStepsFile) {
    this.timeUnit = timeUnit;
    this.onStepsFile = onStepsFile;
    this.fillWith({}, {});
    this.offerStepsFile(null);
  }

  fillWith(design, stressUnits) {
    this.filledWith = design;
    this.fields = protocolFields(design, { stressUnits, timeUnit: this.timeUnit });
    fill(this.editor, this.fields.node);
  }

  offerStepsFile(current) {
    const use = (file) => {
      this.isEdited = false;
      this.offerStepsFile(file);
      this.onStepsFile(file);
    };
    const offer = current
      ? [h("span.quiet", `Steps read from ${current.name}`), button("Forget that file", () => use(null), "plain")]
      : fileButton("Read the steps from a file", use, "plain");
    fill(this.stepsFileOffer, offer);
  }

  stresses() {
    return stressesOf(this.fields.read());
  }

  /** As options of the import. */
  read() {
    if (!this.isEdited) return {};
    // A field that the file states and the user has emptied must be sent as null, or the file's value would return.
    const emptied = Object.fromEntries(statedIn(this.filledWith).map((name) => [name, null]));
    return { design: { ...emptied, ...this.fields.read() }, stress_units: this.fields.stressUnits() };
  }

  /** The preview's design is the one that would be stored, so no part of it may stay unseen. */
  show(preview) {
    const [design, entered] = [preview.design ?? {}, this.fields.read()];
    const isBehind = this.isEdited
      ? statedIn(design).some((name) => !(name in entered))
      : JSON.stringify(design) !== JSON.stringify(this.filledWith);
    if (isBehind) this.fillWith(design, preview.stress_units);
    this.profile.show(this.fields.read(), this.timeUnit(), this.fields.stressUnits());
  }

  /** Answers a question about the design in its field. With no value, the user is taken there. */
  enter(name, value) {
    const input = this.editor.querySelector(`[data-field="${name}"] input`);
    input.value = value ?? "";
    input.dispatchEvent(new Event("input", { bubbles: true }));
    if (value == null) input.focus();
  }
}
