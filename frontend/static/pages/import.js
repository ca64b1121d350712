import { importView } from "../importing/importer.js";
import { startPage } from "../lib/loading.js";

startPage(() => importView(undefined, new URLSearchParams(location.search).get("ask") ?? undefined));
