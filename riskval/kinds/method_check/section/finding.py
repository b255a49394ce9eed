"""The conclusion of the method check in plain words."""

from collections import Counter

from riskval.report import Finding, numbers
from riskval.report.finding import Assumption, Method
from riskval.report.glance import Glance, fields_of, glance
from riskval.studies import STUDIES, MethodCheck


def finding(check: MethodCheck) -> Finding:
    """The question, the criterion, the result and the next step."""
    if check.status == "red":
        verdict = "Disagreement"
        step = (
            "Do not rely on the methods in those studies until the cause is found. Run them again "
            "with another seed: a fault persists, and chance does not."
        )
    elif check.status == "not_evaluated":
        verdict = "Nothing compared"
        step = "Add a study that has figures to match."
    else:
        verdict = "No fault found"
        step = (
            "Run the full setting before citing this report as evidence."
            if check.setting == "quick"
            else "Keep this report with the validation file, and run it again after each update of "
            "the software."
        )
        if check.n_known:
            step += " Read the known differences: some of them limit where a method can be trusted."
    return Finding(
        status=check.status,
        verdict=verdict,
        headline=f"In {numbers.counted(check.n_comparisons, 'comparison')} with published or "
        f"promised figures, the {check.setting} setting found "
        f"{numbers.counted(check.n_disagreeing, 'new disagreement')}.",
        question="Does the software reproduce the published studies of its methods, and do its "
        "tests and intervals keep their promises?",
        criterion="No figure may differ from its published or promised value by more than "
        "simulation error, unless this report sets it out as a known difference. The margin "
        "allows for the number of "
        f"comparisons, so that sound methods fail about {numbers.level(check.significance)} of "
        "such reports at most.",
        conclusion=_conclusion(check),
        next_step=step,
        assumptions=[Assumption("the methods hold as well on data unlike those of the studies")],
    )


@glance.register
def _glance(check: MethodCheck) -> Glance:
    return Glance(finding(check), fields_of(check, "n_comparisons", "n_disagreeing"))


def _conclusion(check: MethodCheck) -> str:
    if not check.n_comparisons:
        return "The chosen studies have no figure to match, so they say nothing for or against."
    count = sum(bool(study.exhibits) for study in check.studies.values())
    scope = f"{count} studies" if count == len(STUDIES) else f"{count} of {len(STUDIES)} studies"
    tally = [
        f"{number:,} {one if number == 1 else many}"
        for number, one, many in (
            (check.n_agreeing, "agrees", "agree"),
            (check.n_borderline, "is borderline", "are borderline"),
            (check.n_known, "differs in a known way", "differ in known ways"),
        )
        if number
    ]
    opening = f"The {check.setting} setting made {check.n_comparisons:,} comparisons in {scope}"
    opening += f": {numbers.listed(tally)}." if tally else "."
    if not check.n_disagreeing:
        return f"{opening} There is no new disagreement.{_where_known(check)}"
    failed = [
        f"“{study.title}”"
        for study in check.studies.values()
        if any(row.outcome == "disagrees" for row in study.comparisons)
    ]
    figures = numbers.counted(check.n_disagreeing, "figure disagrees", "figures disagree")
    return f"{opening} But {figures} with no explanation, in {numbers.listed(failed)}."


def _where_known(check: MethodCheck) -> str:
    counts = Counter(
        study.title
        for study in check.studies.values()
        for row in study.comparisons
        if row.difference
    )
    if len(counts) < 2:
        return ""
    most = [f"“{title}” ({count:,})" for title, count in counts.most_common(2)]
    return f" The studies with the most known differences are {numbers.listed(most)}."


def methods(check: MethodCheck) -> list[Method]:
    """The passage for the appendix."""
    level = numbers.level(check.significance)
    paragraphs = [
        "Each study simulates data whose truth is known, and passes them to the same functions "
        "that produce every other report. Each trial has a random stream of its own, so a figure "
        "depends on the seed and the setting alone.",
        "The sources are the papers of Gaigall (2021), Biswas and Sen (2023) and Beutner and Zähle "
        "(2018), and the thesis of Lauer (2017).",
        "A rate is compared by an exact test: the binomial test against a promised rate, and "
        "Fisher's test against a paper's. Any other figure is compared by Student's t, with the "
        "errors of both simulations. Papers print no errors, so theirs is worked out from the "
        "number of trials that they state. With heavy tails, standard errors are themselves rough.",
        f"A figure agrees unless it differs at a significance level of {level}. One that differs "
        "is a known difference if an explanation covers it, which it does only while our figure "
        "stays in the range that the explanation accounts for. Where the cause lies in a paper "
        "and cannot be found, the explanation says so, and riskval's figure is checked by other "
        "means. Any other figure disagrees if it still "
        f"differs when {level} is divided among all {check.n_comparisons:,} comparisons "
        "(Bonferroni's rule), and is borderline if not. Chance alone makes about one figure in a "
        "hundred borderline, often several together where they share their trials.",
    ]
    return [
        Method(
            "Check of the methods",
            paragraphs,
            references=[
                "Beutner and Zähle 2018",
                "Biswas and Sen 2023",
                "Gaigall 2021",
                "Lauer 2017",
            ],
        )
    ]
