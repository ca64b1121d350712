"""The pages' templates and static files, found inside the installed package."""

import mimetypes
from importlib.resources import files

from fastapi.templating import Jinja2Templates

from app.settings import VERSION

# On Windows, types come from the registry, which often has them wrong. A browser then refuses the file.
for _ending, _type in {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}.items():
    mimetypes.add_type(_type, _ending)

STATIC = str(files("frontend") / "static")
templates = Jinja2Templates(str(files("frontend") / "templates"))
templates.env.globals["version"] = VERSION
