/** A request, a result, or a part of one. */
type Json = Record<string, any>;

type Stress = { name: string; unit?: string };

/** A field, or a form made of fields. */
type Control = { node: HTMLElement; read: () => any };

// What the vendors' scripts put on the window.
interface Window {
  Plotly: any;
  SwaggerUIBundle: (settings: object) => unknown;
}
