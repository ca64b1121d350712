"""The pages' templates and static files, found inside the installed package."""

import mimetypes
from importlib.resources import files

from fastapi.templating import Jinja2Templates

from app.settings import VERSION

# Windows often registers scripts as plain text, which a browser then refuses to run as modules.
mimetypes.add_type("text/javascript", ".js")

STATIC = str(files("frontend") / "static")
templates = Jinja2Templates(str(files("frontend") / "templates"))
templates.env.globals["version"] = VERSION
