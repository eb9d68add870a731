import json
import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner

import rands_fast as rf
from rands_fast import catalogue
from rands_fast.cli.main import cli
from tests.suite import COMMAND, IN_CONTEXTS, ROOT, needs_signals

TABLE = str(ROOT / "examples" / "replications.csv")


def invoke(line, *more):
    return CliRunner().invoke(cli, [*line.split(), *more], catch_exceptions=False)


def as_json(line, *more):
    done = invoke(line, *more, "--json")
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def test_run_is_simulate():
    model = rf.Normal(rf.configs.means("sc", 25, 0.3), rf.configs.variances("inc", 25, 0.3))
    printed = as_json("run ellipse --k 25 --means sc --variances inc --delta 0.3 --macroreps 1e3 --seed 1")
    assert printed == rf.simulate(rf.Ellipse(delta=0.3), model, 1000, 1).to_dict()
    assert all(set(printed[name]) == {"value", "se", "low", "high"} for name in ("pcs", "pgs", "rep", "eoc"))


NEED_MORE = {"ak-plus", "feasibility", "pareto-bracket", *(procedure.name for procedure in IN_CONTEXTS)}


@pytest.mark.parametrize("name", sorted(catalogue.PROCEDURES.keys() - NEED_MORE))
def test_every_procedure_runs(name):
    values = {"theta": 2, "budget": 100, "floor": 0.5, "delta": 0.3}
    cls = catalogue.PROCEDURES[name]
    needed = [*catalogue.required(cls), *catalogue.parameters(cls).keys() & {"budget"}]
    flags = " ".join(f"--{key} {values[key]}" for key in needed)
    printed = as_json(f"run {name.upper()} {flags} --model bernoulli --p 0.8,0.3 --k 4 --macroreps 20")
    assert (printed["procedure"]["name"], printed["model"]["p"]) == (name, [0.8, 0.3, 0.3, 0.3])


MODEL_FLAGS = {
    "normal": ("--means 1,0 --covariance 1,0.5;0.5,2", rf.Normal([1, 0], covariance=[[1, 0.5], [0.5, 2]])),
    "exponential": ("--k 2 --skew left,right --crn", rf.Exponential([1, 0], skew=["left", "right"], crn=True)),
    "uniform": ("--k 2 --crn 0.5 --batch 3", rf.BatchMeans(rf.Uniform([1, 0], crn=0.5), 3)),
    "gamma": ("--k 2 --shape 1,3 --variances 4", rf.Gamma([1, 0], 4, shape=[1, 3])),
    "lognormal": ("--k 2 --minimize", rf.Lognormal([1, 0], minimize=True)),
    "student-t": ("--k 2 --df 3", rf.StudentT([1, 0], df=3)),
    "contaminated-normal": ("--k 2 --shift -2", rf.ContaminatedNormal([1, 0], shift=-2)),
    "distribution": ("--distribution beta(2,5),poisson(1)", rf.Distribution(["beta(2, 5)", "poisson(1)"])),
    "ar1": ("--k 2 --phi 0.9", rf.AR1([1, 0], phi=0.9)),
    "mm1": ("--service-rates 2,3", rf.MM1([2, 3])),
    "bernoulli": ("--p 0.5,0.2", rf.Bernoulli([0.5, 0.2])),
    "multinomial": ("--p 0.8,0.2", rf.Multinomial([0.8, 0.2])),
    "inventory": ("--policies 20,40;20,80", rf.Inventory([(20, 40), (20, 80)])),
    "flow-line": ("--rate 4 --buffer 3 --steady-start true", rf.FlowLine(4, 3, steady_start=True)),
    "empirical": (f"--crn --minimize --data {TABLE}", rf.Empirical(TABLE, crn=True, minimize=True)),
    "measures": ('--measures {"a":{"name":"normal","means":[1,0]}}', rf.Measures(a=rf.Normal([1, 0]))),
    "difficult": ("--k 3 --epsilon 2", rf.Difficult(3, 1, 2)),
    "monotone": ("--k 3 --correlation 0.5", rf.Monotone(3, 1, correlation=0.5)),
    "random-instances": (
        "--k 3 --variances uniform(1,2) --lead 1",
        rf.RandomInstances(3, variances="uniform(1,2)", lead=1),
    ),
}


@pytest.mark.parametrize("name", sorted(catalogue.MODELS.keys() - {"linear-covariates"}))
def test_every_model_runs(name):
    flags, model = MODEL_FLAGS[name]
    assert (
        as_json(f"run kn --delta 1 --macroreps 20 --seed 1 --model {name} {flags}")
        == rf.simulate(rf.KN(delta=1), model, 20, 1).to_dict()
    )


def test_compare_gives_each_procedure_the_flags_it_takes():
    printed = as_json("compare kn ellipse:rule=min,eta-scale=1.1 kn:n0=7 --n0 5 --k 3 --macroreps 50")
    first, second, third = (result["procedure"] for result in printed["results"])
    assert (first["n0"], second["rule"], second["eta_scale"], third["n0"], len(printed["differences"])) == (
        5,
        "min",
        1.1,
        7,
        3,
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run elipse", "did you mean 'ellipse'"),
        ("run kn --k 1", "k must be"),
        ("run kn --k 1e9", "GB"),
        ("run kn --delta -1", "delta must be"),
        ("run kn --delta abc", "delta must be"),
        ("run kn --means 1,nan", "means must be finite"),
        ("run kn --means 1,0 --k 3", "k is 3"),
        ("run kn --rule max", "--rule does not apply to kn"),
        ("run kn --phi 0.5", "--phi does not apply to model normal"),
        ("run kn:n0", "KEY=VALUE"),
        ("run bem", "needs a value for theta"),
        ("run missing.py:rule", "there is no file"),
        ("run kn --model empirical", "needs a value for data"),
        ("screen missing.csv", "cannot read missing.csv"),
        ("study missing.toml", "cannot read missing.toml"),
        ("constant rinott --k 3", "rinott needs --n0"),
        ("reproduce everything", "unknown experiment"),
        ("audit ocba --budget 100", "promises no PCS"),
    ],
)
def test_bad_input_is_a_message(line, message):
    done = invoke(line)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_help_version_and_list_do_not_import_numba():
    code = (
        "import sys\nfrom rands_fast.cli.main import cli\nfor words in ('--help', 'run --help', '--version', 'list'):\n"
    )
    code += (
        "    cli(words.split(), standalone_mode=False)\nassert not {'numba', "
        "'scipy', 'matplotlib', 'pandas'} & set(sys.modules)"
    )
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert all(
        words in printed for words in ("Examples:", f"rands-fast {rf.__version__}", "adaptive-ellipse        empirical")
    )


@needs_signals
def test_ctrl_c_prints_the_estimate_so_far():
    line = ["run", "wang-kim", "--macroreps", "4e9", "--seed", "1", "--json", "--progress"]
    with subprocess.Popen([*COMMAND, *line], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        seen = b""
        while b"macroreps/s" not in seen:
            seen += process.stderr.read(1) or pytest.fail(seen.decode())
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    assert (process.returncode, b"estimate so far" in err) == (130, True)
    assert 0 < json.loads(out)["macroreps"] < 4e9


def test_reproduce_marks_what_differs():
    cells = as_json("reproduce dieker-kim --macroreps 10000 --seed 1")["cells"]
    assert all(c["e_pcs"]["differs"] for c in cells if (c["means"], c["variances"]) == ("sc", "inc"))
    assert all(c["p_rep"]["differs"] == (c["k"] > 3) for c in cells)
    assert sum(c["kn_known_rep"]["differs"] for c in cells if c["k"] > 3) <= 2
    assert invoke("reproduce inventory --macroreps 200").stdout.count("112.742") == 2


def test_a_published_table_that_goes_on_below_still_says_which_k(monkeypatch):
    monkeypatch.setenv("COLUMNS", "70")
    printed = invoke("reproduce dieker-kim --macroreps 50 --seed 1").stdout
    ks = [line.split()[1] for line in printed.splitlines() if line.startswith("MDM-INC")]
    assert len(ks) > 8  # one part of the table would have four
    assert set(ks) == {"3", "5", "10", "25"}


def test_screen_constant_and_plots(tmp_path):
    printed = as_json("screen --minimize --paired --delta 1", TABLE, "--plot", str(tmp_path / "kept.svg"))
    assert printed == rf.screen(TABLE, minimize=True, paired=True, delta=1).to_dict()
    assert "could be the best" in (tmp_path / "kept.svg").read_text()
    assert float(invoke("constant rinott --k 10 --pcs 0.95 --n0 20").stdout) == pytest.approx(3.8753, abs=5e-5)
    assert "Selected system" in invoke("replay nsgs --k 30 --seed 1 --plot", str(tmp_path / "path.png")).stdout


@pytest.mark.parametrize(("line", "status"), [("kn --n0 10,20", 0), ("ellipse", 1), ("kn --macroreps 100", 3)])
def test_audits_exit_status(line, status):
    assert invoke(f"audit {line} --k 3 --no-search --seed 1").exit_code == status
