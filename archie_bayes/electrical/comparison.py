"""Rank models by how well they predict an unseen plug, beside ordinary least squares."""

import copy
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.diagnostics import Diagnostic
from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import Notice, notice_entries, stored_notices
from archie_bayes.common.randomness import stream
from archie_bayes.common.tables import ShownAsTable
from archie_bayes.electrical.fitted import Fit, Json
from archie_bayes.electrical.model_checks import (
    assess,
    data_fingerprint,
    misfits,
    precise_elpd,
    response_settings,
)
from archie_bayes.electrical.model_file import load_model
from archie_bayes.electrical.plug_data import Core, PlugData, gather, plug_table
from archie_bayes.physics.laws import FACTOR, RESPONSES, Response
from archie_bayes.reading import read_core

TEXTBOOK = {"Archie": {"a": 1.0, "m": 2.0, "n": 2.0}, "Humble": {"a": 0.62, "m": 2.15, "n": 2.0}}


def least_squares(core: Core) -> dict[str, float]:
    """Return the exponents that a spreadsheet gives, by least squares in logarithms.

    Parameters
    ----------
    core : DataFrame, path, or a list of them
        As `read_core` takes or returns it.

    Returns
    -------
    dict
        `m` with a = 1, `a_free` and `m_free` together, and `n` through the origin. Only what the
        table can give is present.

    Examples
    --------
    >>> import pandas as pd
    >>> core = pd.DataFrame({"porosity": [0.1, 0.2], "formation_factor": [100, 25]})
    >>> round(least_squares(core)["m"], 3)
    2.0
    """
    table, model = plug_table(read_core(core), None), load_model("archie")
    return pooled_lines(gather(table, response, model) for response in RESPONSES)


def pooled_lines(responses: Iterable[PlugData], group: int | None = None) -> dict[str, float]:
    """Return least-squares m, n and Winsauer's pair, from all readings or one group's."""
    lines = {}
    for plug_data in responses:
        chosen = slice(None) if group is None else plug_data.group == group
        u, y = plug_data.measured_u[chosen], plug_data.y[chosen]
        if u.size:
            lines[plug_data.response.exponent] = float(u @ y / (u @ u))
        if plug_data.response is FACTOR and u.size and np.ptp(u) > 1e-6:
            slope, intercept = np.polyfit(u, y, 1)
            lines |= {"a_free": float(np.exp(min(intercept, 700))), "m_free": float(slope)}
    return lines


LEAST_CLEAR_DIFFERENCE = 4.0
"""Below this, the standard error of a difference in elpd is itself unreliable."""
BOOTSTRAP_REPLICATES = 2000
LEAST_RIVAL_WEIGHT = 0.1
"""A smaller weight hardly moves with the Monte Carlo error in elpd."""
ElpdByResponse = dict[Response, pd.Series]
"""Each plug's elpd, for each response that has plugs."""


@dataclass(eq=False, repr=False)
class Comparison(ShownAsTable):
    """Fits ranked best first. `compare` makes it.

    Attributes
    ----------
    fits : list of Fit
    weights : dict
        By model name. They add up to 1.
    verdict : str
    diagnostics : list of Diagnostic
    notices : tuple of Notice

    Examples
    --------
    >>> import archie_bayes as ab
    >>> fit = ab.fit("data/simulated/plugs.csv")
    >>> len(ab.compare([fit]).table())
    1
    """

    fits: list[Fit]
    _summary: Json
    _decimals = 2

    @property
    def verdict(self) -> str:
        """What the plugs can and cannot tell apart, in a sentence or two."""
        return self._summary["comparison"]["verdict"]

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """The sampler's check of each fit."""
        return [check for fit in self.fits for check in fit.diagnostics]

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The fits' notices, and those on the ranking and on the best model's residuals."""
        return tuple(stored_notices(self._summary))

    @property
    def weights(self) -> dict[str, float]:
        """The share of realisations that each model gets, by name."""
        return {model["name"]: model["weight"] for model in self._summary["models"]}

    def summary(self) -> Json:
        """Return `models` as summary.json has it, and `comparison` as details.json has it."""
        return copy.deepcopy(self._summary)

    def table(self, law: str | None = None) -> pd.DataFrame:
        """Return the ranking, or that of the "formation_factor" or "resistivity_index" laws."""
        rows = self._summary["comparison"].get(law, []) if law else self._summary["models"]
        columns = ["name", "elpd", "elpd_se", "elpd_diff", "diff_se", "weight", "clearly_worse"]
        return pd.DataFrame(rows, columns=columns).set_index("name")

    def __repr__(self) -> str:
        return f"{self.table().round(2)}\n{self.verdict}"

    def _title(self) -> str:
        return self.verdict


def compare(fits: Iterable[Fit]) -> Comparison:
    """Rank fits to the same core by leave-one-plug-out predictive accuracy (elpd).

    Parameters
    ----------
    fits : iterable of Fit

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import archie_bayes as ab
    >>> core = ab.read_core("data/simulated/plugs.csv")
    >>> fits = [ab.fit(core, model) for model in ("archie", "tsallis")]
    >>> ab.compare(fits).fits[0].name
    'tsallis'
    """
    is_collection = isinstance(fits, Iterable) and not isinstance(fits, str | Mapping)
    fits = list(fits) if is_collection else fits
    if not is_collection or not all(isinstance(fit, Fit) for fit in fits):
        given = next(f for f in fits if not isinstance(f, Fit)) if is_collection else fits
        raise InputError(
            f"`compare` takes a list of fits, and was given {'a list with ' * is_collection}one "
            f"{type(given).__name__}. Make each with `ab.fit(core, model)`. For ArviZ's own "
            "objects, use `az.compare`."
        )
    if not fits:
        raise InputError("Nothing to compare. Pass at least one fit.")
    if len({data_fingerprint(fit) for fit in fits}) > 1:
        raise InputError(
            "These fits were made on different core data, so their accuracy cannot be compared. "
            "Fit every model to the same table."
        )
    by_name = dict(zip(_distinct_names(list(fits)), fits, strict=True))
    elpd = _pointwise(by_name)
    ranking = _rank({name: _by_plug(responses) for name, responses in elpd.items()})
    by_law = {response.name: _rank_laws(by_name, elpd, response) for response in RESPONSES}
    ranked = {row["name"]: by_name[row["name"]] for row in ranking}
    models = [ranked[row["name"]].summary() | row | _checks(ranked[row["name"]]) for row in ranking]

    best = ranked[ranking[0]["name"]]
    tried = all(
        any(trend.covariate.name in fit.model.law_priors(response).covariates for fit in fits)
        for response, trend in best._trends.items()
    )
    lines: Json = pooled_lines(best._plug_data)
    if best.groups:
        lines["groups"] = {g: pooled_lines(best._plug_data, k) for k, g in enumerate(best.groups)}
    notices = [w for fit in fits for w in (*stored_notices(fit._record), *_loo_warnings(fit))]
    notices += [w for w in best._residual_warnings() if not tried or w.code != "covariate_unused"]
    notices += _pattern_warnings(best)
    verdict = _verdict(ranking, by_law, len(_by_plug(elpd[ranking[0]["name"]])))
    details = {"verdict": verdict, **by_law, "least_squares": lines, "textbook": TEXTBOOK}
    summary = {"models": models, "comparison": details, **notice_entries(notices)}
    return Comparison(list(ranked.values()), summary)


def models_for(core: pd.DataFrame) -> list[str]:
    """Return the names of the built-in models that these plugs can inform."""
    table, archie = plug_table(core, None), load_model("archie")
    factor, index = (gather(table, response, archie) for response in RESPONSES)
    used = table["plug"].isin(factor.plugs + index.plugs)
    possible = {
        "archie": True,
        "winsauer": factor.shows_shape,
        "tsallis": factor.shows_shape or index.shows_shape,
        "waxman_smits": used.any() and table.loc[used, ["qv", "rw"]].notna().all(axis=None),
    }
    return [name for name, informed in possible.items() if informed]


def model_weights(elpd: Floats) -> Floats:
    """Return the pseudo-BMA+ weights (Yao et al., 2018) of an array of (plug, model).

    Each model's weight is proportional to exp(elpd), averaged over a Bayesian bootstrap of the
    plugs. That is smooth in elpd. Stacking is not: between models that predict alike, the sampler's
    own error chooses its weights.
    """
    from scipy.special import softmax

    rng, plugs = stream(0, "model weights"), len(elpd)
    totals = [plugs * rng.dirichlet(np.ones(plugs)) @ elpd for _ in range(BOOTSTRAP_REPLICATES)]
    return np.asarray(softmax(totals, axis=1).mean(axis=0))


def _distinct_names(fits: list[Fit]) -> list[str]:
    names = [fit.name for fit in fits]
    names = [
        f"{name} by {fit.model.group_by}" if names.count(name) > 1 and fit.groups else name
        for name, fit in zip(names, fits, strict=True)
    ]
    return [f"{n} ({k + 1})" if n in names[:k] else n for k, n in enumerate(names)]


def _pointwise(fits: dict[str, Fit]) -> dict[str, ElpdByResponse]:
    """Return each model's elpd. Where several share the weight, theirs is made more precise."""

    def by_response(fit: Fit, precise: bool) -> ElpdByResponse:
        responses = {}
        for plug_data in fit._informed:
            loo = assess(fit)["halves"][plug_data.response.name]["loo"]
            elpd = precise_elpd(fit, plug_data, loo) if precise else loo["elpd"]
            responses[plug_data.response] = pd.Series(elpd, loo["plugs"])
        return responses

    elpd = {name: by_response(fit, False) for name, fit in fits.items()}
    rough = _rank({name: _by_plug(responses) for name, responses in elpd.items()})
    rivals = [row["name"] for row in rough if row["weight"] > LEAST_RIVAL_WEIGHT]
    return elpd | {name: by_response(fits[name], True) for name in rivals if len(rivals) > 1}


def _by_plug(responses: ElpdByResponse) -> pd.Series:
    return pd.concat(responses.values()).groupby(level=0).sum()


def _rank(pointwise: dict[str, pd.Series]) -> list[Json]:
    table = pd.DataFrame(pointwise)
    table = table[table.sum().sort_values(ascending=False, kind="stable").index]
    plugs, weights = len(table), model_weights(table.to_numpy())

    def error(values: pd.Series) -> float | None:
        return float(values.std() * np.sqrt(plugs)) if plugs > 1 else None

    behind = table.sub(table.iloc[:, 0], axis=0)
    return [
        {
            "name": name,
            "weight": float(weight),
            "elpd": float(table[name].sum()),
            "elpd_se": error(table[name]),
            "elpd_diff": float(behind[name].sum()),
            "diff_se": error(behind[name]),
            "clearly_worse": _is_clear(-behind[name].sum(), error(behind[name]), plugs),
        }
        for name, weight in zip(table, weights, strict=True)
    ]


def _is_clear(lead: float, error: float | None, plugs: int) -> bool:
    if error is None or lead < LEAST_CLEAR_DIFFERENCE:
        return False
    from scipy.special import stdtrit

    return bool(lead > stdtrit(plugs - 1, 0.975) * error)


def _rank_laws(
    fits: dict[str, Fit], elpd: dict[str, ElpdByResponse], response: Response
) -> list[Json]:
    distinct: dict[str, str] = {}
    for name, fit in fits.items():
        if response in elpd[name]:
            distinct.setdefault(response_settings(fit.model, response), name)
    laws = [fits[name].model.law_priors(response).title for name in distinct.values()]
    labelled = {
        (law if laws.count(law) == 1 else f"{law} in {name}"): elpd[name][response]
        for law, name in zip(laws, distinct.values(), strict=True)
    }
    return _rank(labelled) if labelled else []


def _checks(fit: Fit) -> Json:
    assessment = assess(fit)
    checks = {
        name: {
            **{key: value for key, value in response["checks"].items() if key != "residuals"},
            "pareto_k_max": max(response["loo"]["pareto_k"]),
            "refitted": response["loo"]["refitted"],
        }
        for name, response in assessment["halves"].items()
    }
    return {"checks": checks, "prior_influence": assessment["prior_influence"]}


def _verdict(ranking: list[Json], by_law: Json, plugs: int) -> str:
    best = ranking[0]["name"]
    if len(ranking) == 1:
        return f"Only the {best} model was fitted, so the choice of model has not been tested."
    worse = [row["name"] for row in ranking[1:] if row["clearly_worse"]]
    tied = [row["name"] for row in ranking[1:] if not row["clearly_worse"]]
    count = f"{plugs} plug{'s' * (plugs > 1)}"
    if not worse:
        sentences = [f"These data ({count}) cannot tell the models apart."]
    elif not tied:
        sentences = [f"On these {count}, {best} clearly predicts best."]
    else:
        sentences = [
            f"On these {count}, {best} clearly predicts better than {' and '.join(worse)}, "
            f"but the data cannot tell it from {' or '.join(tied)}."
        ]
    for response in RESPONSES:
        rows = by_law[response.name]
        beaten = [row["name"] for row in rows if row["clearly_worse"]]
        subject = "F against porosity" if response is FACTOR else "I against Sw"
        if beaten:
            losers = " and ".join(beaten)
            sentences.append(f"For {subject}, {rows[0]['name']} clearly beats {losers}.")
        elif worse and len(rows) > 1:
            sentences.append(f"For {subject}, no law stands out.")
    return " ".join(sentences)


def _loo_warnings(fit: Fit) -> Iterator[Notice]:
    if count := sum(len(checks["loo"]["unreliable"]) for checks in assess(fit)["halves"].values()):
        yield Notice(
            "ranking_unreliable",
            f"The predictive accuracy of {fit.name} is unreliable for {count} plugs, which "
            "were too many to refit or whose refits did not converge. Its rank and weight are "
            "doubtful. Try fewer, larger groups.",
            severity="info",
        )


def _pattern_warnings(fit: Fit) -> Iterator[Notice]:
    """Warn of patterns too faint to be measured as a misfit, which the range would allow for."""
    for response in (plug_data.response for plug_data in fit._informed):
        patterns = misfits(assess(fit)["halves"][response.name]["checks"], response)
        if patterns and not fit._misfits[response]:
            yield Notice(
                "law_misfit",
                f"The {fit.model.law_priors(response).law} law does not fit {response.symbol} "
                f"well: {patterns[0]}. The range does not allow for that. Compare it with other "
                "models.",
            )
