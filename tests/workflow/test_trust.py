"""What `verify` and `publish` can be trusted to notice, and to leave alone."""

import hashlib
import json
import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest
import yaml
from hypothesis import example, given
from hypothesis import strategies as st

import riskval as rv
from riskval.inputs import load_yaml, typed
from riskval.spec.model import Spec, load_spec

pytestmark = pytest.mark.usefixtures("shared_kernels")


def forge(run, name, content):
    """Replace a file, and its hash in the manifest."""
    (run / name).write_bytes(content)
    rewrite(run, lambda m: m["outputs"].update({name: hashlib.sha256(content).hexdigest()}))


def rewrite(run, change):
    manifest = json.loads((run / "manifest.json").read_bytes())
    change(manifest)
    (run / "manifest.json").write_text(json.dumps(manifest))


def from_an_older_release(run):
    rewrite(run, lambda manifest: manifest["versions"].update(riskval="0.0.1"))


@pytest.mark.parametrize("older", [False, True])
def test_another_runs_reports_are_found(finished, older):
    run, options = finished.folder / "run", {"renderer": "embedded", "formats": "html,pdf,docx"}
    overrides = {"equity.after.current": 901}
    other = rv.run(run / "spec.yml", out=finished.folder / "b", parameters=overrides, **options)
    if older:
        from_an_older_release(run)
    found = rv.verify(run, rerun=True)
    assert found.ok
    assert ("were not compared" in " ".join(found.notes)) == older
    for path in other.reports.values():
        forge(run, path.name, path.read_bytes())
    problems = rv.verify(run, rerun=True).problems
    assert {problem.split()[0] for problem in problems[:3]} == {
        p.name for p in other.reports.values()
    }


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("results.json", b"the threshold of", b"any threshold of"),
        ("report.qmd", b"too close to", b"safely below"),
        ("figures/equity-tails.svg", b"#0072b2", b"#009e73"),
    ],
)
def test_forged_wording_and_plots_are_found(finished, name, old, new):
    run = finished.folder / "run"
    forge(run, name, (run / name).read_bytes().replace(old, new))
    assert rv.verify(run).ok
    assert not rv.verify(run, rerun=True).ok


def test_a_corrected_result_names_the_versions(finished):
    run = finished.folder / "run"
    results = json.loads((run / "results.json").read_bytes())
    results["analyses"]["equity"]["results"]["standard_error"] *= 0.9
    forge(run, "results.json", json.dumps(results).encode())
    from_an_older_release(run)
    cause = rv.verify(run, rerun=True).problems[-1]
    assert (
        f"likely cause is that the run was made with riskval 0.0.1 (now {rv.__version__})" in cause
    )
    assert "pip install" not in cause
    manifest = json.loads((run / "manifest.json").read_bytes())
    manifest["versions"] |= {"numpy": "1.26.4", "python": "3.11.9"}
    (run / "manifest.json").write_text(json.dumps(manifest))
    advice = rv.verify(run, rerun=True).problems[-1]
    assert "Python 3.11 and 'pip install numpy==1.26.4'" in advice


def test_a_rerun_says_first_that_it_runs_a_users_notebook(project):
    own = project.own("print('x', file=open('ran', 'a'))", parameters={"x": "08"})
    rv.run(project.spec(own), out=project.folder / "run", render=False)
    printed = project.cli("verify", "run", "--rerun")[1]
    assert printed.startswith("The rerun runs code with your rights: the notebook own.ipynb.")
    assert "runs the code" in " ".join(project.cli("verify", "--help")[1].split())


def test_a_spec_that_was_stored_without_quotes_reruns_as_it_was_meant(project):
    cell = "from riskval.notebook import start; start().conclude('green', 'So.', results={'x': x})"
    spec = project.spec(project.own(cell))
    run = rv.run(
        spec, out=project.folder / "run", parameters={"own.parameters.x": "08"}, render=False
    )
    stored = (run.folder / "spec.yml").read_bytes()
    assert load_spec(run.folder / "spec.yml")[0].analyses[0].parameters == {"x": "08"}
    forge(run.folder, "spec.yml", stored.replace(b"'08'", b"08"))
    assert rv.verify(run.folder, rerun=True).ok


TEXT = st.text("0189+-.eExo_:#\\ tn'\"é\n", max_size=6) | st.sampled_from(
    ["null", "~", "True", "no"]
)


@given(st.lists(TEXT | st.floats(-1e30, 1e30) | st.integers() | st.booleans() | st.none()))
@example(["08", "1e3", "0o7", "+.5", "1_000", "12:30"])
def test_any_parameter_survives_being_stored(tmp_path_factory, values):
    from riskval.kinds.notebook import SPEC

    own = SPEC(kind="notebook", notebook="a.ipynb", parameters={"x": values})
    path = tmp_path_factory.getbasetemp() / "stored.yml"
    path.write_text(Spec(title="T", analyses=[own]).resolved("."), "utf-8")
    for keys in (typed(load_yaml(path).data), yaml.safe_load(path.read_bytes())):
        assert keys["analyses"][0]["parameters"]["x"] == values


def test_lock_files_and_windows_line_ends_are_no_differences(finished):
    run = finished.folder / "run"
    for name in ("~$report.docx", ".~lock.report.docx#"):
        (run / name).write_text("someone")
    for path in (*run.rglob("*"), *finished.folder.glob("*.csv")):
        if path.is_file() and b"\0" not in (content := path.read_bytes()):
            path.write_bytes(content.replace(b"\n", b"\r\n"))
    found = rv.verify(run, rerun=True)
    assert found.problems == ()
    assert "The input after.csv differs in its line ends alone, as Git may leave it." in found.notes
    assert rv.check(finished.spec(previous="run", name="next.yml")).earlier
    [page] = rv.publish(run, to=finished.folder / "site").parent.glob("reports/*/report.html")
    assert b"\r" not in page.read_bytes()


@pytest.mark.parametrize(
    ("name", "content"), [("report.pdf", b""), ("entry.json", None), ("entry.json", b"{")]
)
def test_publishing_again_repairs_the_site(finished, name, content):
    run, site = finished.folder / "run", finished.folder / "site"
    [path] = rv.publish(run, to=site).parent.glob(f"reports/*/{name}")
    sound = path.read_bytes()
    path.unlink() if content is None else path.write_bytes(content)
    index = rv.publish(run, to=site, archive=finished.folder / "pack.zip")
    with zipfile.ZipFile(finished.folder / "pack.zip") as pack:
        assert pack.read(path.relative_to(site).as_posix()) == path.read_bytes() == sound
    assert "A change" in index.read_text("utf-8")


def test_another_reports_damage_is_not_zipped(finished, tmp_path):
    from tests.workflow.test_audit import FORMAT_1

    site = shutil.copytree(FORMAT_1.with_name("site_format_1"), tmp_path / "site")
    next(site.glob("reports/*/report.pdf")).write_bytes(b"")
    with pytest.raises(rv.InputError, match=r"report\.pdf is damaged"):
        rv.publish(finished.folder / "run", to=site, archive=tmp_path / "pack.zip")
    assert not (tmp_path / "pack.zip").exists()


def test_publishing_one_run_many_times_at_once(finished):
    with ThreadPoolExecutor(6) as pool:
        for number in range(5):
            site = finished.folder / f"site-{number}"
            tasks = [pool.submit(rv.publish, finished.folder / "run", to=site) for _ in range(6)]
            assert {task.result() for task in tasks} == {site / "index.html"}
            assert len([path for path in site.rglob("*") if path.is_file()]) == 8
