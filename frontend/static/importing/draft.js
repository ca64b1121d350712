// What the user has said about a file so far, as the multipart form of a preview or an import.

const questionId = ({ option, key }) => JSON.stringify([option, key]);

export class Draft {
  file = null;
  stepsFile = null;
  roles = {};
  /** Corrections, by the cell's name, and the sheet that they were made on. */
  cells = {};
  sheetOfCells = null;
  /** {question, answer?, card?}. They stay once answered, so that an answer can be changed. */
  questions = new Map();

  /** Roles and answers were about the old file. */
  replaceFile(file) {
    Object.assign(this, { file, roles: {}, cells: {}, questions: new Map() });
  }

  entryOf(question) {
    return this.questions.get(questionId(question));
  }

  note(asked) {
    const answered = [...this.questions].filter(([, { answer }]) => answer != null);
    const entry = (question) =>
      this.entryOf(question)?.question.text === question.text ? this.entryOf(question) : { question };
    const open = asked.map((question) => [questionId(question), entry(question)]);
    this.questions = new Map([...answered, ...open]);
  }

  answer(question, answer) {
    this.entryOf(question).answer = answer;
    if (question.option === "column_roles") delete this.roles[question.key];
    // Letters mean other columns on another sheet or in another table.
    if (["sheet", "header_row", "delimiter"].includes(question.option)) this.roles = {};
    if (["sheet", "delimiter"].includes(question.option)) this.cells = {};
  }

  setRole(letter, role) {
    this.questions.delete(questionId({ option: "column_roles", key: letter }));
    this.roles[letter] = role;
  }

  correct(name, text, sheet) {
    this.cells[name] = text;
    this.sheetOfCells = sheet ?? undefined;
  }

  /** `stated` holds the options that the page's own fields give. */
  toForm(stated) {
    const options = { column_roles: { ...this.roles } };
    for (const {
      question: { option, key },
      answer,
    } of this.questions.values()) {
      if (answer != null) options[option] = key == null ? answer : { ...options[option], [key]: answer };
    }
    if (stated.sheet && stated.sheet !== this.sheetOfCells) this.cells = {};
    const corrections = Object.keys(this.cells).length ? { cells: this.cells, sheet: this.sheetOfCells } : {};
    const form = new FormData();
    form.append("file", this.file);
    if (this.stepsFile) form.append("steps_file", this.stepsFile);
    form.append("options", JSON.stringify({ ...options, ...stated, ...corrections }));
    return form;
  }
}
