"""What headings and labels say about their columns and rows."""

import re


def _word(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


_NUMBER = r"[\s_.-]*(no|nr|number|num|id|#)?\.?"
REPLICATION = _word(
    rf"((macro|micro)?[\s_-]?rep(l(icat(ion|e))?|etition)?|run|(\w+[\s_-])?seed|trial|iter(ation)?|"
    rf"(random|rng)[\s_-]?(state|stream|seed)){_NUMBER}"
)
INDEX = _word(
    rf"{REPLICATION.pattern}|(rep(l(icat(ion|e))?)?|run|index|idx|id|row|seed|trial|iter(ation)?|obs(ervation)?|sample|"
    rf"no|nr|#)s?{_NUMBER}|unnamed: 0"
)
SYSTEM = _word(
    r"(system|design|scenario|alternative|policy|config(uration)?|variable|option|treatment|group|name)s?"
    r"[\s_.-]*(id|no|name|number)?"
)
TIME = _word(
    r"\[?((sim(ulation)?)?[\s_.-]?(time)?[\s_.-]?(time|step|tick|stamp)|t|clock|date|(week)?day|hour|minute|week|month|"
    rf"year|period|epoch|generation|round)s?{_NUMBER}\]?"
)
MEASURE = _word(r"(metric|measure|variable|stat(istic)?|kpi|output|response|indicator|quantity)s?([\s_.-]*name)?")
_SPREAD = (
    r"s\.?d|std|st(an)?d?(ard)?\.?[\s_]*(dev(iation)?|err(or)?)(\.?[sp])?|s\.?e\.?m?|var(iance)?|cv|"
    r"(\d+ ?%[\s_]*)?(half[\s_-]*width|c\.?i|conf(idence|\.)?[\s_]*int(erval)?)"
    r"([\s_]*\d+ ?%?)?([\s_]*(low|high|lower|upper))?"
)
SPREAD = _word(rf"({_SPREAD})\.?")
SUMMARY = _word(
    rf"((grand|sample|overall|sub)[\s_-]*)?(total|sum|mean|average|avg|median|min(imum)?|max(imum)?|count|{_SPREAD}|"
    r"\d\d%|summe|gesamt|mittelwert|moyenne|promedio)s?[.:]?( ?\(.*\))?"
)
MARGIN = _word(r"all|overall")


def labels_a_replication(text: str) -> bool:
    """As "day_3", "Run 7" and dates do."""
    stem = re.sub(r"[\d\s_.#-]+$", "", text)
    return bool(INDEX.fullmatch(stem) or TIME.fullmatch(stem) or re.match(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}", text))


def may_label_a_replication(text: str) -> bool:
    """More loosely: as "7b", "rerun" and "extra" do, among numbers."""
    return labels_a_replication(text) or bool(re.match(r"(?i)\d+[^%]{0,2}$|.*(run|rep|redo|retry|extra|pilot)", text))
