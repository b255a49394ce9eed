"""The tables of a premium report, with the sentences that lead into them and into its figures."""

from collections.abc import Sequence
from dataclasses import replace

from riskval.bootstrap.intervals import normal_interval
from riskval.premium import LargestClaim, SizePoint
from riskval.report import Heading, Paragraph, Ref, Strong, Table, numbers
from riskval.report.blocks import Block, Rich
from riskval.report.sections.premium import figures
from riskval.report.sections.premium.subject import FEW_LARGEST, TRENDED, Subject, name_of


def estimates(subject: Subject) -> list[Block]:
    """The data, and each method's estimate, interval and loading."""
    premium, cell = subject.premium, subject.cell
    rows: list[list[Rich]] = []
    shown = [(name_of(each), each) for each in (subject.with_tail, subject.plug_in, subject.normal)]
    if subject.trended:
        shown.append((TRENDED, subject.trended))
    if subject.adequacy and subject.adequacy.few_largest:
        shown.append((FEW_LARGEST, subject.adequacy.few_largest))
    for name, each in shown:
        texts = [name, cell(each.total), subject.span(each)]
        texts += [cell(each.expected_claims), cell(each.risk_loading)]
        rows.append([Strong(text) if each is premium else text for text in texts])
    header = ["Method", "Premium", subject.interval_name, "Expected claims", "Risk loading"]
    note = (
        "The row in bold is the headline. Only a fitted tail allows for claims larger than any "
        f"observed. {_numerical_error(subject)}"
    )
    caption = subject.money.label(f"The premium {subject.basis} by each method") + "."
    limit = premium.claim_limit
    limited = f" No claim costs more than {subject.claim(limit)}." if limit else ""
    if premium.large_claims_loading is not None:
        added = subject.amount(premium.large_claims_loading)
        limited += f" The large claims that were stated add {added} {subject.basis}."
    return [
        Heading("The estimate"),
        Paragraph(_data(subject) + limited),
        Table("methods", caption, header, rows, note=note),
        figures.at_a_glance(subject),
    ]


def _numerical_error(subject: Subject) -> str:
    error = subject.plug_in.numerical_error / subject.policies
    if not error:
        return "The plug-in figure has no numerical error."
    unit = 10.0 ** -numbers.decimals(3 * error)
    bound = numbers.Money(subject.currency, numbers.decimals(3 * error))(-(-error // unit) * unit)
    return f"The numerical error of the plug-in figure is estimated to be under {bound}."


def _data(subject: Subject) -> str:
    premium = subject.premium
    if premium.model == "individual":
        observed = (
            "each counted by its time in force"
            if premium.count_estimated
            else f"each observed for one {subject.period}"
        )
        return (
            f"The estimate rests on {numbers.counted(premium.n_observations, 'policy', 'policies')}"
            f", {observed}, of which {premium.n_claims:,} had claims. It is for a collective of "
            f"{premium.n_policies:,} such policies."
        )
    text = f"The estimate rests on {numbers.counted(premium.n_observations, 'claim')}"
    if subject.observed_periods:
        text += f" observed over {subject.periods(subject.observed_periods)}"
    if subject.period_starts:
        text += f" from {numbers.date(subject.period_starts[0])}"
    count, horizon = premium.count, subject.periods(subject.horizon)
    mean = numbers.stated(float(f"{count.mean:.4g}") if count.mean < 1000 else round(count.mean))
    if premium.growth:
        return f"{text}. At the volume covered, {mean} claims are expected over {horizon}."
    if premium.count_estimated:
        return f"{text}. At that rate, the number of claims expected over {horizon} is {mean}."
    if count.variance == 0:
        return f"{text}. The number of claims over {horizon} is given as exactly {mean}."
    return (
        f"{text}. The number of claims over {horizon} is given as {count.name}, with a mean of "
        f"{mean} and a variance of {numbers.stated(float(f'{count.variance:.6g}'))}."
    )


def total_claims(subject: Subject) -> list[Block]:
    """The law of total claims against its normal approximation, and the counts behind it."""
    plug_in, normal, law = subject.plug_in, subject.normal, subject.plug_in.law
    if law is None or plug_in.standard_deviation == 0:
        why = (
            "A claim is so rare that the risk measure does not reach it, and the plug-in premium "
            "is nil although claims are expected. Expected shortfall would allow for them."
            if plug_in.standard_deviation
            else "Every amount observed is the same, so the model makes total claims certain."
        )
        return [Heading("Total claims"), Paragraph(why)]
    gap = normal.total - plug_in.total
    text = "The normal approximation gives all but the same premium."
    if abs(gap) > 0.002 * plug_in.total:
        text = (
            f"The normal approximation ignores their skew, and gives a premium that is "
            f"{numbers.percent(abs(gap) / plug_in.total)} {'lower' if gap < 0 else 'higher'}."
        )
    if subject.adequacy and subject.adequacy.charged < law.valid_below:
        chance = float(law.exceedance(subject.adequacy.charged))
        odds = (
            "less than 0.1%"
            if chance < 0.001
            else f"about {numbers.percent(chance, 1 if chance < 0.1 else 0)}"
        )
        odds = "more than 99%" if chance > 0.99 else odds
        text += (
            f" On the plug-in model, the chance that claims exceed the premium charged is {odds}."
        )
    lead = (
        f"Total claims over {subject.periods(subject.horizon)} have a mean of "
        f"{subject.total_money(plug_in.expected_claims)} and a standard deviation of "
        f"{subject.total_money(plug_in.standard_deviation)} ("
    )
    return [
        Heading("Total claims"),
        Paragraph([lead, Ref("fig-law"), f"). {text}"]),
        figures.law_of_total(subject, law),
        *claim_counts(subject),
    ]


def claim_counts(subject: Subject) -> list[Block]:
    """The number of claims in each period, if they have dates."""
    premium = subject.premium
    # Counts that follow a volume or a delay in reporting have no one band to stay in.
    level = not (premium.growth or subject.reported)
    if subject.counts_by_period is None or premium.dispersion is None or not level:
        return []
    return [figures.counts(subject, subject.counts_by_period)]


def pooling(subject: Subject, points: Sequence[SizePoint]) -> list[Block]:
    """The premium per policy against the size of the collective."""
    if len(points) < 2 or subject.premium.standard_deviation == 0:
        return []
    return [
        Heading("The size of the collective"),
        Paragraph(
            [
                "The more independent risks are pooled, the closer the premium for each comes to "
                "its expected claims (",
                Ref("fig-size"),
                "). Pooling does not remove the error in the estimate of those expected claims.",
            ]
        ),
        figures.by_size(subject, points),
    ]


def certainty(subject: Subject, largest: LargestClaim) -> list[Block]:
    """The plug-in bootstrap distribution, the other standard errors, and the largest claim."""
    subject = replace(subject, tail="none")
    premium, cell, level = subject.premium, subject.cell, subject.premium.confidence_level
    rows: list[list[Rich]] = []

    def add(name: str, allows: str, error: float | None, ends: tuple[float, float]) -> None:
        rows.append([name, allows, cell(error), numbers.span(*map(cell, ends))])

    both = "Expected claims and loading"
    add("Bootstrap", both, premium.standard_error, subject.ends)
    rows[0] = [Strong(text) for text in rows[0] if isinstance(text, str)]
    if error := premium.influence_standard_error:
        low, high = normal_interval(premium.total, error, level)
        add("Influence function", both, error, (max(low, min(premium.total, 0)), high))
    ends = premium.asymptotic_low, premium.asymptotic_high
    add("Asymptotic (Lauer)", "Expected claims only", premium.asymptotic_standard_error, ends)
    table = Table(
        "errors",
        subject.money.label(f"The error of the premium {subject.basis}, found in several ways")
        + ".",
        [
            "Approach",
            "Allows for the error of",
            "Standard error",
            f"{numbers.level(level)} interval",
        ],
        rows,
        "llrr",
        note=f"The bootstrap, with {premium.n_resamples:,} resamples, is the one relied on.",
    )
    blocks: list[Block] = [Heading("How certain is the estimate?")]
    if premium.standard_error:
        blocks += [figures.bootstrap(subject), table]
    return [*blocks, Paragraph(_largest(subject, largest))]


def _largest(subject: Subject, largest: LargestClaim) -> list[Strong | str]:
    total = subject.premium.total

    def moved(value: float) -> str:
        share = f" ({numbers.percent(value / total - 1, sign=True)})" if total > 0 else ""
        return f"{subject.amount(value)} {subject.basis}{share}"

    size = numbers.Money(subject.currency, numbers.decimals(None, largest.amount))(largest.amount)
    what = "policy total" if subject.premium.model == "individual" else "claim"
    without = (
        "It is the only one."
        if largest.without is None
        else f"Without it, the premium would be {moved(largest.without)}."
    )
    return [
        Strong(f"The largest {what}"),
        f" is {size}. {without} Had it been twice as large, the premium would be "
        f"{moved(largest.doubled)}. Neither the estimate nor its interval allows for a {what} "
        "larger than any observed.",
    ]
