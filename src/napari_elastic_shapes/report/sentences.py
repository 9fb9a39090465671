"""The findings of an analysis, in words."""

from ..analysis.clusters import DISTINCT
from ..analysis.survey import Survey


def counted(count: int, noun: str) -> str:
    """Such as "1 cell" or "1,200 cells"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def describe_map(survey: Survey) -> str:
    return (
        f"The map shows {survey.map.explained:.0%} of the variation in shape; its distances "
        f"correlate {survey.map.correlation:.2f} with the true ones."
    )


def describe_clusters(survey: Survey) -> str:
    clusters = survey.clusters
    if not clusters.silhouettes:
        return "The shapes are too few or too alike to suggest clusters."
    best = clusters.silhouettes[clusters.suggested]
    sentence = (
        f"{len(clusters.medoids)} clusters are shown. The suggested number is "
        f"{clusters.suggested}, with a silhouette of {best:.2f}"
    )
    if best < DISTINCT:
        sentence += ", so low that the shapes form a continuum, which the clusters merely slice"
    return f"{sentence}."


def describe_test(survey: Survey) -> str:
    test = survey.test
    if test is None:
        return "No groups were compared."
    return (
        f"Mean shape: p = {test.p_value:.3g}; the groups account for "
        f"{test.effect_size:.1%} of the variation (pseudo-F {test.statistic:.3g}). "
        f"Spread: p = {test.spread_p_value:.3g}."
    )


def describe_findings(survey: Survey) -> str:
    """All findings as plain text."""
    parts = [describe_test(survey)]
    for pair in survey.test.pairwise.itertuples() if survey.test else ():
        parts.append(
            f"{pair.group_a} and {pair.group_b}: effect size {pair.effect_size:.1%}, adjusted "
            f"p = {pair.p_adjusted:.3g} (mean shape), {pair.spread_p_adjusted:.3g} (spread)."
        )
    modes = ", ".join(f"{share:.0%}" for share in survey.model.modes.explained) or "none"
    parts += [*survey.notes, f"Variance along each mode: {modes}."]
    return "\n\n".join([*parts, describe_clusters(survey), describe_map(survey)])
