"""What headers and flags mean."""

import re
import unicodedata


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


FAILED = _set("f fail fails failed failure failures exact event dead died broken uncensored")
RUNNING = _set(
    "s c r rc susp suspended suspension suspensions cens censor censored right rightcensored running stillrunning "
    "survived survivor survivors alive ok working inservice unfailed notfailed nofailure runout runouts"
)
KINDS = {
    **dict.fromkeys(FAILED, "failed"),
    **dict.fromkeys(RUNNING, "running"),
    **dict.fromkeys(_set("l lc left leftcensored"), "left"),
    **dict.fromkeys(_set("i ic interval intervalcensored"), "interval"),
}
TRUE, FALSE = _set("1 true t yes y"), _set("0 false f no n")
UNITS = _set(
    "h hr hrs hour hours s sec second seconds min mins minute minutes d day days week weeks month months year years "
    "cycle cycles km kilometers kilometres mile miles operations revolutions revs mpa gpa kn"
)
PLAINLY_COUNTS = _set("count counts qty quantity freq frequency anzahl")
SUMMARIES = _set("total totals grandtotal subtotal sum mean average avg median")

# A header takes the first role that one of its words suggests.
ROLES = {
    "entry": _set("entry entered truncation truncated"),
    "status": _set("status state indicator flag outcome result censoring delta"),
    "mode": _set("mode cause"),
    "lower": _set("lower low left start from begin lo"),
    "upper": _set("upper high right end stop hi"),
    "other": _set(
        "id serial sn index unnamed date note notes comment comments remark remarks batch lot group operator site name "
        "temperature temp voltage location line plant supplier"
    ),
    "time": (UNITS - _set("s d"))
    | _set("time times ttf tbf life lifetime lifetimes age duration mileage distance zeit"),
    "suspensions": (RUNNING - _set("s c r ok right")) | _set("removed withdrawn"),
    "failures": (FAILED - _set("f")) | _set("events observed"),
    "label": _set("unit item part sample specimen no row component"),
    "count": _set("count counts n qty quantity number num freq frequency weight weights units anzahl"),
    "value": _set("value values t x strength stress load loss data"),
}


def squeezed(text: str) -> str:
    """Lower case, with nothing but letters and digits."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).lower())


def words(header: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header))
    return set(re.findall(r"[^\W\d_]+", spaced.lower()))


def unit(header: str) -> str:
    """The unit that a header names, without its plural; empty if it names none."""
    found = sorted(words(header) & (UNITS - _set("s d")))
    return {"h": "hour", "hr": "hour"}.get(name := found[0].removesuffix("s"), name) if found else ""


def role(header: str) -> str:
    """The role that a header suggests. A remark in brackets counts only if the rest says nothing."""
    for text in (re.sub(r"[(\[].*", "", header), header):
        found = words(text)
        if (
            found & ROLES["suspensions"]
            and found & (ROLES["time"] | {"right"})
            and not found & {"left", "or", "failure"}
        ):
            return "suspensions"
        if found == {"to"}:
            return "upper"
        if name := next((name for name, known in ROLES.items() if found & known), ""):
            return {"label": "other", "value": "time"}.get(name, name)
    return ""
