"""What a program written against one OpenAPI document would trip over in another."""

_LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")
# Parts of a model that an answer holds only where a request did, which test_contract.py checks.
_ECHOED = {"FactorTermSpec", "ProductTermSpec", "LevelsSpec"}


class Comparison:
    """Requests may only become more tolerant. Answers may only gain fields, and values of an enumeration."""

    def __init__(self, old, new):
        self._old, self._new = old, new

    def breaks(self):
        for path, operations in self._old["paths"].items():
            for method, old in operations.items():
                new = self._new["paths"].get(path, {}).get(method)
                found = self._operation(old, new) if new else ["is gone"]
                yield from (f"{method.upper()} {path}: {each}" for each in found)

    def _operation(self, old, new):
        if old["operationId"] != new["operationId"]:
            yield "has another operationId"
        yield from self._schema(_parameters(old), _parameters(new), "parameters", sending=True)
        yield from self._content(old.get("requestBody", {}), new.get("requestBody", {}), "body", sending=True)
        for status, answer in old["responses"].items():
            if status not in new["responses"]:
                yield f"no longer answers {status}"
            else:
                yield from self._content(answer, new["responses"][status], status, sending=False)

    def _content(self, old, new, where, sending):
        for media_type, content in old.get("content", {}).items():
            if media_type not in new.get("content", {}):
                yield f"{where} is no longer {media_type}"
            else:
                yield from self._schema(
                    content.get("schema", {}), new["content"][media_type].get("schema", {}), where, sending
                )

    def component(self, name):
        reference = {"$ref": f"#/components/schemas/{name}"}
        return self._schema(reference, reference, name, sending=True)

    def _schema(self, old, new, where, sending):
        olds, news = _branches(old, self._old), _branches(new, self._new)
        if not sending:
            unknown = _ECHOED - self._old["components"]["schemas"].keys()
            news = [branch for branch in news if branch.get("title") not in unknown]
        # Each form that could be sent must still be taken, and each form that may now come back must be known.
        for one in olds if sending else news:
            pairs = [(one, other) for other in news] if sending else [(other, one) for other in olds]
            yield from min((list(self._branch(*pair, where, sending)) for pair in pairs), key=len)

    def _branch(self, old, new, where, sending):
        narrow, wide = (old, new) if sending else (new, old)
        if (
            "type" in wide
            and narrow.get("type") != wide["type"]
            and (narrow.get("type"), wide["type"]) != ("integer", "number")
        ):
            yield f"{where} changed from {old.get('type')} to {new.get('type')}"
            return
        if _values(new) and (not _values(old) <= _values(new) or (sending and not _values(old))):
            yield f"{where} lost a value"
        if sending:
            yield from (f"{where} has a tighter {bound}" for bound in _tighter(old, new))
            if "default" in old and old["default"] != new.get("default"):
                yield f"{where} has another default"
        for name in set(wide.get("required", ())) - set(narrow.get("required", ())):
            yield f"{where}.{name} is {'now required' if sending else 'no longer always there'}"
        for name, inner in old.get("properties", {}).items():
            if name not in new.get("properties", {}):
                yield f"{where}.{name} is gone"
            else:
                yield from self._schema(inner, new["properties"][name], f"{where}.{name}", sending)
        for key, (before, after) in (
            ("[]", (old.get("items"), new.get("items"))),
            (".*", (_of_map(old), _of_map(new))),
        ):
            if before and after:
                yield from self._schema(before, after, where + key, sending)


def _parameters(operation):
    given = operation.get("parameters", [])
    required = [each["name"] for each in given if each.get("required")]
    return {"properties": {each["name"]: each["schema"] for each in given}, "required": required}


def _branches(schema, document):
    if "$ref" in schema:
        return _branches(document["components"]["schemas"][schema["$ref"].rpartition("/")[2]], document)
    choices = schema.get("anyOf") or schema.get("oneOf")
    if not choices:
        return [schema]
    default = {"default": schema["default"]} if "default" in schema else {}
    return [branch | default for choice in choices for branch in _branches(choice, document)]


def _values(schema):
    return set(schema.get("enum", [schema["const"]] if "const" in schema else []))


def _of_map(schema):
    values = next(iter(schema.get("patternProperties", {}).values()), schema.get("additionalProperties"))
    return values if isinstance(values, dict) else None


def _tighter(old, new):
    yield from (bound for bound in _LOWER_BOUNDS if new.get(bound, -float("inf")) > old.get(bound, -float("inf")))
    yield from (bound for bound in _UPPER_BOUNDS if new.get(bound, float("inf")) < old.get(bound, float("inf")))
    if new.get("pattern") not in (None, old.get("pattern")):
        yield "pattern"
