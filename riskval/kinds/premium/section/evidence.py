"""The tables of a premium report, with the sentences that lead into them and into its figures."""

from riskval.kinds.premium.section import figures
from riskval.kinds.premium.section.subject import FEW_LARGEST, TRENDED, Subject, name_of
from riskval.report import Heading, Paragraph, Strong, Table, numbers
from riskval.report.blocks import Block, Rich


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
        Table("methods", caption, header, rows, note=note, lead=True),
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


def claim_counts(subject: Subject) -> list[Block]:
    """The number of claims in each period, if they have dates."""
    premium = subject.premium
    # Counts that follow a volume or a delay in reporting have no one band to stay in.
    level = not (premium.growth or subject.reported)
    if subject.counts_by_period is None or premium.dispersion is None or not level:
        return []
    return [figures.counts(subject, subject.counts_by_period)]
