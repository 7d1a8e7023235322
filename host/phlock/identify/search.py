"""The search over structures: each grows from a simpler fit for as long as that pays."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from phlock.identify import guesses
from phlock.identify.blocks.curves import InputCurve, Kink, OutputCurve, Pump, Stall
from phlock.identify.blocks.linear import Linear
from phlock.identify.blocks.sensor import Drift, Lag
from phlock.identify.chain import Chain
from phlock.identify.data import Data
from phlock.identify.fitting import Fit, fit, regressed
from phlock.types import Progress

_ORDERS = ((2, 0), (2, 1), (3, 2), (4, 3))  # poles and zeros
_INPUT_KNOTS = 5
_MOST_KNOTS = 33
_DRIFT_KNOTS = 6


class Search:
    """Fits one family of models at a time. `found` collects every fit that was a step forward.

    Each `_with_...` method tries one addition to a fit. Those that take the `best` so far return
    it unchanged unless the addition pays. Families share their first steps, which are cached.
    """

    def __init__(self, data: Data, integrating: bool, progress: Progress) -> None:
        self._data, self._integrating, self._progress = data, integrating, progress
        self.found: list[Fit] = []

    def linear(self) -> Fit:
        return self._linear

    def hammerstein(self) -> Fit:
        return self._hammerstein

    def wiener(self) -> Fit:
        return self._wiener

    def hammerstein_wiener(self) -> Fit:
        wiener, hammerstein = self._wiener, self._hammerstein
        self._progress("Fitting Hammerstein-Wiener models")
        self._with_pumps(self._first_wiener)
        ways = [self._with_pumps(wiener, always=True), self._keep(self._with_curve(hammerstein))]
        best = _least(ways)
        if not best.beats(_least([wiener, hammerstein])):
            return best
        return self._with_more_knots(self._with_higher_order(self._with_lag(best)))

    def mixing(self) -> Fit:
        wiener = self._first_wiener
        self._progress("Fitting mixing models")
        best = self._keep(self._best(guesses.stirred(wiener, self._data), tried=2))
        return self._with_pumps(self._with_more_knots(self._with_lag(best)))

    def tank(self) -> Fit:
        """Only what a stirred tank can be."""
        if self._integrating and self._kinks:  # or the output curve would bend to stand in for one
            return self._two_reagents()
        wiener = self._with_higher_order(self._with_pumps(self._first_wiener), _ORDERS[:1])
        return wiener if self._integrating else _least([wiener, self.mixing()])

    def drifts(self, start: Fit) -> list[Fit]:
        """The same structure with a steady plant, then with each way in which it may have moved."""
        data, pieces = self._data, len(self._data.pieces)
        steady = replace(start.chain, balance=None, probe=None)
        knots = max(2, round(_DRIFT_KNOTS / pieces**0.5))
        chains = [steady]
        if pieces > 1 and not self._integrating:
            chains.append(replace(steady, balance=Drift.level(1, pieces)))
        if not self._is_perfect(start) or start.chain.drifting:
            chains.append(replace(steady, balance=Drift.level(knots, pieces)))
            if steady.curve:
                chains.append(replace(steady, probe=Drift.level(knots, pieces)))
        levels = start.chain.levels(data)
        moved = start.chain.balance is not None
        return [
            start
            if chain.name == start.chain.name
            else fit(regressed(chain, data, levels) if moved else chain, data, steps=15)
            for chain in chains
        ]

    @property
    def _kinks(self) -> list[Kink]:
        return Kink.around_zero(self._data.input_ranges[0], (1 / 3, 1.0, 3.0))

    def _two_reagents(self) -> Fit:
        self._progress("Fitting Wiener models with two reagents")
        data, curve = self._data, OutputCurve.straight(guesses.OUTPUT_KNOTS)
        starts = [
            regressed(
                replace(c, pumps=(kink, *c.pumps[1:]), curve=c.curve or curve), data, data.output
            )
            for curved in (True, False)
            for c in guesses.first_order(data, curved=curved, integrating=True)
            for kink in self._kinks
        ]
        return self._with_more_knots(self._with_lag(self._keep(self._best(starts, tried=4))))

    @cached_property
    def _first_linear(self) -> Fit:
        starts = guesses.first_order(self._data, curved=False, integrating=self._integrating)
        return self._with_clear_drift(self._with_feedthrough(self._keep(self._best(starts))))

    @cached_property
    def _linear(self) -> Fit:
        self._progress("Fitting linear models")
        return self._with_higher_order(self._first_linear)

    @cached_property
    def _hammerstein(self) -> Fit:
        roots = dict.fromkeys([self._first_linear, self._linear])
        self._progress("Fitting Hammerstein models")
        best = _least([self._with_pumps(root, always=True) for root in roots])
        return self._with_higher_order(best)

    @cached_property
    def _first_wiener(self) -> Fit:
        self._progress("Fitting Wiener models")
        starts = guesses.first_order(self._data, curved=True, integrating=self._integrating)
        best = self._best(starts, tried=4)
        if self._integrating:  # a wild curve can fit a short titration, in either direction
            plain = self._with_curve(self._first_linear)
            best = best if best.error < 0.95 * plain.error else plain
        elif not self._is_perfect(best):
            best = _least([best, self._with_curve(self._first_linear)])
        self._keep(best)
        best = self._with_more_knots(self._with_lag(self._with_feedthrough(best)))
        if (prompt := self._with_prompt_inputs(best)) is not best:
            best = self._with_more_knots(self._with_lag(prompt))
        return self._with_clear_drift(best)

    @cached_property
    def _wiener(self) -> Fit:
        best = self._with_higher_order(self._first_wiener)
        if self._linear is not self._first_linear and not self._is_perfect(best):
            other = self._with_curve(self._linear)
            if other.beats(best):
                best = self._with_higher_order(self._keep(other))
        return self._with_more_knots(self._with_lag(best))

    def _with_higher_order(self, best: Fit, orders: Iterable[tuple[int, int]] = _ORDERS) -> Fit:
        misses = 0
        for order, zeros in orders:
            old = best.chain.dynamics
            assert isinstance(old, Linear)
            if self._is_perfect(best) or order > old.order + 2 or misses == 2 + (old.order == 1):
                break
            if (order, zeros) > (old.order, old.zeros):
                grown = self._better(best, guesses.higher_order(best, self._data, order, zeros))
                best, misses = grown, misses + 1 if grown is best else 0
        return best

    def _with_prompt_inputs(self, best: Fit) -> Fit:
        """Behind a rough curve, a weak further input fits some long dead time by chance."""
        chain, delays = best.chain, best.chain.dynamics.delays
        if len(delays) == 1 or delays[1:].max() <= 2 * delays[0] or self._is_perfect(best):
            return best
        sooner = chain.dynamics.with_delays(np.append(delays[0], np.ones(len(delays) - 1)))
        levels = chain.levels(self._data) + best.residual
        return self._better(best, [regressed(replace(chain, dynamics=sooner), self._data, levels)])

    def _with_feedthrough(self, best: Fit) -> Fit:
        """Some loggers write an input beside the reading that it has already moved."""
        dynamics = best.chain.dynamics
        if dynamics.least_delay == 0 or dynamics.delays.min() > 2 or self._is_perfect(best):
            return best
        sooner = replace(dynamics, least_delay=0.0).with_delays(dynamics.delays - 0.7)
        direct = fit(replace(best.chain, dynamics=sooner), self._data)
        clear = direct.error < 0.95 * best.error and direct.chain.dynamics.delays.min() < 0.9
        return self._keep(direct) if clear else best

    def _with_lag(self, best: Fit) -> Fit:
        """Until there is a lag, the dead time stands in for it."""
        chain, dynamics = best.chain, best.chain.dynamics
        if chain.lag:
            return best
        spare = dynamics.delays[0] - 1
        lags = {max(0.7, share * spare) for share in (0.1, 0.3, 0.6)}
        starts = [
            replace(chain, lag=Lag.of(lag), dynamics=dynamics.with_delays(dynamics.delays - lag))
            for lag in sorted(lags)
        ]
        lagging = self._best(starts, tried=2)
        # With no dynamics left before the curve, it would be a Hammerstein model in disguise.
        sound = lagging.chain.dynamics.time_constants[0] > 0.5 and not self._mimics_drift(lagging)
        return self._keep(lagging) if sound and lagging.beats(best) else best

    def _with_curve(self, start: Fit) -> Fit:
        curved = replace(start.chain, curve=OutputCurve.straight(guesses.OUTPUT_KNOTS))
        levels = start.chain.levels(self._data)
        return fit(regressed(curved, self._data, levels), self._data)

    def _with_pumps(self, start: Fit, always: bool = False) -> Fit:
        """With a stall or a free curve on the inputs. Two levels alone show no curve."""
        inputs = self._data.inputs
        varied = [np.mean((signal > 0.02) & (signal < 0.98)) > 0.05 for signal in inputs]
        if not any(varied) or (self._is_perfect(start) and not always):
            return start
        curves = tuple(InputCurve.straight(_INPUT_KNOTS) if v else None for v in varied)
        best = fit(replace(start.chain, pumps=curves), self._data)
        if varied[0]:
            others: tuple[Pump | None, ...] = (None,) * (len(varied) - 1)
            stalls = [Stall.at(place) for place in (0.03, 0.08, 0.15, 0.25, 0.4)]
            levels = start.chain.levels(self._data) + start.residual
            corners: list[Pump] = [*stalls, *self._kinks]
            chains = [replace(start.chain, pumps=(corner, *others)) for corner in corners]
            stalled = self._best(
                [chains[0], *(regressed(c, self._data, levels) for c in chains)], 2
            )
            best = best if best.beats(stalled) else stalled
        if not (always or best.beats(start)):
            return start
        return self._with_more_knots(self._keep(best))

    def _with_more_knots(self, best: Fit) -> Fit:
        def finer_output(chain: Chain) -> Chain:
            return replace(chain, curve=chain.curve.finer()) if chain.curve else chain

        def finer_inputs(chain: Chain) -> Chain:
            pumps = tuple(p.finer() if isinstance(p, InputCurve) else p for p in chain.pumps)
            return replace(chain, pumps=pumps)

        for refine in (finer_output, finer_inputs):
            while True:
                chain = refine(best.chain)
                curves = [b for b in chain.blocks if isinstance(b, InputCurve | OutputCurve)]
                if chain.size == best.chain.size or any(len(c.knots) > _MOST_KNOTS for c in curves):
                    break
                finer = self._better(best, [chain])
                if finer is best:
                    break
                best = finer
        return best

    def _with_clear_drift(self, best: Fit) -> Fit:
        """Later steps carry only what is too large to ignore, since it would mislead them."""
        steady, *moving = self.drifts(best)
        for other in moving:
            if other.error < (0.4 if other.chain.drifting else 0.9) * steady.error:
                steady = other
        return steady if steady is best else self._keep(steady)

    def _is_perfect(self, candidate: Fit) -> bool:
        """Whether nothing but white noise is left."""
        white = 1 + 2 / np.sqrt(self._data.samples)
        return bool(candidate.errors.memory < white and candidate.error < 1.05 * self._data.noise)

    def _best(self, starts: Iterable[Chain], tried: int = 3) -> Fit:
        """Take a few steps from the best few starts, then carry on from the best of those."""
        ranked = sorted((Fit.of(chain, self._data) for chain in starts), key=lambda f: f.error)
        if len(ranked) > 1:
            ranked = [fit(start.chain, self._data, steps=4) for start in ranked[:tried]]
        sound = [start for start in ranked if not self._mimics_drift(start)]
        return fit(_least(sound or ranked).chain, self._data)

    def _better(self, best: Fit, starts: Iterable[Chain]) -> Fit:
        challenger = self._best(starts, tried=2)
        better = challenger.beats(best) and not self._mimics_drift(challenger)
        return self._keep(challenger) if better else best

    def _mimics_drift(self, candidate: Fit) -> bool:
        """Of modes that the log barely outlasts, only the first-order fit's own is believed."""
        dynamics = candidate.chain.dynamics
        if not isinstance(dynamics, Linear) or dynamics.order == 1:
            return False
        roots = (found.chain.dynamics for found in self.found)
        main = [root for root in roots if isinstance(root, Linear) and root.order == 1][-1]
        slow = max(map(len, self._data.pieces)) / 8
        slowest, second, *_ = dynamics.time_constants
        return bool(second > slow or slowest > max(1.5 * main.time_constants[0], slow))

    def _keep(self, found: Fit) -> Fit:
        if not self._mimics_drift(found):
            self.found.append(found)
        return found


def _least(fits: Iterable[Fit]) -> Fit:
    return min(fits, key=lambda candidate: candidate.error)
