"""The pages' templates and static files, found inside the installed package."""

from importlib.resources import files

from fastapi.templating import Jinja2Templates

from app.settings import VERSION

STATIC = str(files("frontend") / "static")
templates = Jinja2Templates(str(files("frontend") / "templates"))
templates.env.globals["version"] = VERSION
