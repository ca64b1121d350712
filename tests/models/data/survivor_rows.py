"""Survivors as the tests of protocols state them and read them back."""


def survivors(data):
    return sorted(zip(data.lower[0, ~data.failed].tolist(), data.count[0, ~data.failed].tolist(), strict=True))


def alive(time, count=1, **row):
    return {"time": time, "status": "survived", "count": count, **row}
