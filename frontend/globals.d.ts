// What the vendors' scripts put on the window.
interface Window {
  Plotly: any;
  SwaggerUIBundle: (settings: object) => unknown;
}
