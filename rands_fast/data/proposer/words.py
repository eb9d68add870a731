"""What headings and labels say about their columns and rows. The lists are frozen, and a test holds them so."""

import re


def _word(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_NUMBER = r"[\s_.-]*(no|nr|number|num|id|#)?\.?"
_SEED = r"(\w+[\s_-])?seed|(random|rng)[\s_-]?(state|stream|seed)|rng([\s_-]?run)?|seed[\s_-]?set"
SEED = _word(rf"({_SEED}){_NUMBER}")
REPLICATION = _word(
    rf"((macro|micro)?[\s_-]?rep(l(icat(ion|e))?|etition)?|((rng|sim(ulation)?)[\s_.-]?)?run|trial|iter(ation)?|"
    rf"execution|reali[sz]ation|fold|{_SEED}){_NUMBER}"
)
INDEX = _word(
    rf"{REPLICATION.pattern}|(rep(l(icat(ion|e))?)?|run|index|idx|id|row|seed|trial|iter(ation)?|obs(ervation)?|sample|"
    rf"no|nr|#)s?{_NUMBER}|unnamed: 0|__index_level_\d+__"
)
SYSTEM = _word(
    r"(system|design|scenario|alternative|policy|config(uration)?|variable|option|treatment|group|name)s?"
    r"[\s_.-]*(id|no|name|number)?"
)
TIME = _word(
    r"\[?((sim(ulation)?)?[\s_.-]?(time)?[\s_.-]?(time|step|tick|stamp)|t|clock|date|(week)?day|hour|minute|week|month|"
    rf"year|period|epoch|generation|round)s?{_NUMBER}\]?"
)
METHOD = _word(r"(algo(rithm)?|method|solver|heuristic|model|optimi[sz]er|strategy|variant)s?[\s_.-]*(id|no|number)?")
A_RUN = _word(
    rf"{INDEX.pattern}|{TIME.pattern}|(sim(ulation)?|exp(eriment)?|job|episode|batch|uu?id|guid|record|result|session|"
    r"process|worker|node|host|log|file|out(put)?|commit|version|split|chain|draw|attempt|eval(uation)?|stream)s?"
)
"""A word for a run, or for what belongs to one."""
_A_CASE = _word(r"(case|problem|inst(ance)?|data(set)?|bench(mark)?|func(tion)?|task|map|graph|test|scenario|env)s?")
OF_A_CASE = _word(
    r"[nm]|\|[ve]\||(#|n(um|o)?\.?)?[\s_]*(size|dim(ension)?|node|vertice|edge|citie|job|machine|item|customer|sample|"
    r"feature|attribute|classe|instance)s?|opt(imum|imal)?\.?|bks|best[\s_-]?known.*|[lu]b|(lower|upper)[\s_]bound"
)
THINGS = _words(
    "agent bus call caller car client customer entity flow item order packet part passenger patient person request "
    "train trip truck user vehicle visitor"
)
"""Of which one run has many."""
ITERATION = _word(rf"iter(ation)?s?{_NUMBER}")
"""It numbers the replications, or if another column does that, their steps."""
MEASURE = _word(r"(metric|measure|variable|stat(istic)?|kpi|output|response|indicator|quantity)s?([\s_.-]*name)?")
_SPREAD = (
    r"s\.?d|std|st(an)?d?(ard)?\.?[\s_]*(dev(iation)?|err(or)?)(\.?[sp])?|s\.?e\.?m?|var(iance)?|cv|"
    r"(\d+ ?%[\s_]*)?(half[\s_-]*width|c\.?i|conf(idence|\.)?[\s_]*int(erval)?)"
    r"([\s_]*\d+ ?%?)?([\s_]*(low|high|lower|upper))?"
)
SPREAD = _word(rf"({_SPREAD})\.?")
SUMMARY = _word(
    rf"((grand|sample|overall|sub)[\s_-]*)?(total|sum|mean|average|avg|median|min(imum)?|max(imum)?|count|{_SPREAD}|"
    r"\d\d%|summe|gesamt|mittelwert|moyenne|promedio|(mean|average|avg?\.?)[\s_]*rank(ing)?|#? ?wins|w/[td]/l|"
    r"p[\s_-]?value)s?[.:]?( ?\(.*\))?"
)
STATUS = _word(r"(\w+[\s_-])?(state|status)")
FAILURE = _word(r"[+-]?(inf(inity)?|∞)|#\w+.*|err(or)?|fail(ed|ure)?|time(d ?)?out|crash(ed)?|-+|\?")
PARAMETER = _word(r"(hyper)?param(eter)?s?([\s_.:/-].*)?|config[./].+")
STATISTIC_OF = _word(
    r"(mean|std|stdev|sd|se|var|rank|median|avg|half ?width)[\s_.-].+|.+[\s_.:-](mean|std|stdev|sd|se|avg)"
)
BOUND = _word(
    r"(.+[\s_.-])?(lower|upper|lo|hi|lb|ub|lcl|ucl|[pq](0?5|10|25|50|75|90|95|99|99\.?9))([\s_.-](ci|bound))?"
)
"""An end of an interval, or a percentile."""
INPUT, RESPONSE = _word(r"x[\s_.]?\d+"), _word(r"(y|f|f\(x\))[\s_.]?\d*")
A_REPLICATION = _word(
    r"(.*[\s_.-])?(split|fold|rep(l(icat(ion|e))?)?|repetition|run|trial|seed|obs|sample)[\s_.#(\[-]*|[yr]\s?[(\[（]"
)
"""What stands before the number in the heading of one replication."""
A_SYSTEM = _word(
    r"(sys(tem)?|design|scenario|alt(ernative)?|policy|config(uration)?|option|plan|arm|[a-z])[\s_.#-]*(\d+|[a-z])?"
)
QUANTITIES = _words(
    "accuracy alpha arrival arrivals auc availability backlog balked beta blocked blocking busy capacity completed "
    "cost costs cycle deaths delay demand depth diff difference distance downtime duration efficiency emissions "
    "energy epsilon error fitness flow gamma idle income infected inventory jitter latency lateness learning length "
    "load loss lost lr mae makespan mape mse objective occupancy precision price profit queue rate ratio recall "
    "recovered rejected response revenue reward rmse runtime sales score served service shortage size sojourn speed "
    "stock susceptible tardiness temperature threshold throughput time tol tolerance utilisation utilization value "
    "wait waiting weight wip yield "
)
"""Words for things that are measured or set. A system is seldom called by one of them alone."""
QUALIFIERS = _words(
    "average avg count customers days h hours in level max mean min minutes ms n num number of pct per percent s "
    "seconds system total "
)
MARGIN = _word(r"all|overall")


def tokens(heading: str) -> list[str]:
    """Its words, in lower case: "avgWait (min)" gives avg, wait and min."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower())


def heads_identifiers(heading: str) -> bool:
    """As "flowId" and "agent_id" do."""
    return tokens(heading)[-1:] == ["id"]


def names_a_case(heading: str) -> bool:
    """As "instance" and "problem_id" do."""
    own = [word for word in tokens(heading) if word not in ("id", "no", "number", "name", "group")]
    return len(own) == 1 and bool(_A_CASE.fullmatch(own[0]))


def names_measures(heading: str) -> bool:
    return bool(MEASURE.fullmatch(heading)) or heading.lower() in ("module", "name")


def labels_a_replication(text: str) -> bool:
    """As "day_3", "Run 7" and dates do."""
    stem = re.sub(r"[\d\s_.#-]+$", "", text)
    return bool(INDEX.fullmatch(stem) or TIME.fullmatch(stem) or re.match(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}", text))


def may_label_a_replication(text: str) -> bool:
    """More loosely: as "7b", "rerun" and "extra" do, among numbers."""
    return labels_a_replication(text) or bool(re.match(r"(?i)\d+[^%]{0,2}$|.*(run|rep|redo|retry|extra|pilot)", text))
