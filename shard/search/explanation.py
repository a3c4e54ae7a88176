"""EXPLAINSCORE: the working of one hit's score, in RediSearch's words."""

from dataclasses import dataclass

from common import terms
from common.generated.search_pb2 import Scoring
from common.resp import Reply, Status
from shard.index.segment import Segment
from shard.kernels import program as p
from shard.kernels.scoring import K1
from shard.search.program import KERNEL_SCORERS, Program
from shard.search.steps import Step

_ABSENT_OPTION = 1  # the frequency that RediSearch shows, with a weight of 0


def term_text(step: Step) -> bytes:
    """A term or a pattern as people know it."""
    if step.kind == p.PATTERN:
        return step.node.pattern.text
    term = step.node.term.term
    if term.startswith((terms.TAG, terms.MISSING)):
        return term[len(terms.tag_namespace(0)) :]
    return terms.MARKS.get(term[:1], b"") + term[1:]


@dataclass(frozen=True)
class _Explainer:
    scorer: int
    average_length: float
    length: int
    frequencies: dict[int, int]  # by the identity of each step that counts

    def explain(self, step: Step) -> tuple[float, Reply]:
        children = [child for child in step.children if id(child) in self.frequencies]
        if step.kind in (p.ONE_OF, p.OPTIONAL):
            if children:
                return self.explain(children[0])
            return self._leaf(Step(p.OPTIONAL, step.node, 0.0), _ABSENT_OPTION)
        if step.kind < p.OR:
            return self._leaf(step, self.frequencies[id(step)])
        values, lines = zip(*map(self.explain, children), strict=True)
        weight = step.weight
        total = max(values) if self.scorer == p.DISMAX and step.kind == p.OR else sum(values)
        if self.scorer == p.DISMAX:
            line = f"{weight * total:.2f} = Weight {weight:.2f} * children DISMAX {total:.2f}"
        elif self.scorer in (p.BM25, p.BM25STD):
            line = f"(Weight {weight:.2f} * children BM25 {total:.2f})"
        else:
            line = f"(Weight {weight:.2f} * total children TFIDF {total:.2f})"
        return weight * total, [Status(line), lines]

    def _leaf(self, step: Step, frequency: int) -> tuple[float, Reply]:
        formula = {p.BM25: self._bm25, p.BM25STD: self._bm25std, p.DISMAX: self._dismax}
        value, line = formula.get(self.scorer, self._tfidf)(step, frequency)
        return value, Status(line)

    def _tfidf(self, step: Step, frequency: int) -> tuple[float, str]:
        value = step.weight * frequency * step.idf
        factors = (
            f"TF {frequency} * IDF {step.idf:.2f}" if step.is_posted else f"Frequency {frequency}"
        )
        return value, f"(TFIDF {value:.2f} = Weight {step.weight:.2f} * {factors})"

    def _dismax(self, step: Step, frequency: int) -> tuple[float, str]:
        value = step.weight * frequency
        return value, f"DISMAX {value:.2f} = Weight {step.weight:.2f} * Frequency {frequency}"

    def _bm25(self, step: Step, frequency: int) -> tuple[float, str]:
        if not frequency:
            return 0.0, "Frequency 0 -> value 0"
        name, factor = ("IDF", step.idf) if step.is_posted else ("Weight", step.weight)
        value = factor * frequency / (frequency + K1 * (0.5 + 0.5 * self.average_length))
        return value, (
            f"({value:.2f} = {name} {factor:.2f} * F {frequency} / (F {frequency} + k1 1.2 * "
            f"(1 - b 0.5 + b 0.5 * Average Len {self.average_length:.2f})))"
        )

    def _bm25std(self, step: Step, frequency: int) -> tuple[float, str]:
        if not step.is_posted and not (step.shape == p.VIRTUAL and frequency and step.weight):
            return 0.0, "Irrelevant token -> score is 0"
        name = term_text(step).decode(errors="surrogateescape") if step.is_posted else "*"
        share = self.length / self.average_length if self.average_length else float("nan")
        value = step.idf * frequency * (K1 + 1) / (frequency + K1 * (0.5 + 0.5 * share))
        return value, (
            f"{name}: ({value:.2f} = IDF {step.idf:.2f} * (F {frequency:.2f} * (k1 1.2 + 1)) / "
            f"(F {frequency:.2f} + k1 1.2 * (1 - b 0.5 + b 0.5 * Doc Len {self.length} / "
            f"Average Doc Len {self.average_length:.2f})))"
        )


def explain(
    program: Program, scoring: Scoring, segment: Segment, doc: int, details: list[int], score: float
) -> Reply:
    """`details` is the hit's row from the kernel: its slop, then a frequency a step."""
    scorer = KERNEL_SCORERS.get(scoring.scorer)
    own, length = float(segment.arrays["scores"][doc]), int(segment.arrays["lengths"][doc])
    if scorer is None:
        return _explain_other(scoring, score)
    if scorer == p.DOCSCORE:
        return Status(f"Document's score is {own:.2f}")
    if own == 0 and scorer in (p.TFIDF, p.TFIDF_DOCNORM):
        return Status("Document score is 0")
    slop, *frequencies = details
    counting = {id(step): n for step, n in zip(program.steps, frequencies, strict=True) if n >= 0}
    explainer = _Explainer(scorer, scoring.weights.average_length, length, counting)
    total, lines = explainer.explain(program.steps[0])
    if scorer == p.DISMAX:
        return lines
    if scorer in (p.BM25, p.BM25STD):
        final = f"Final BM25 : words BM25 {total:.2f} * document score {own:.2f}"
    else:
        norm = segment.arrays["max_frequencies"][doc] if scorer == p.TFIDF else length
        final = f"Final TFIDF : words TFIDF {total:.2f} * document score {own:.2f} / norm {norm}"
    return [Status(final if scorer == p.BM25STD else f"{final} / slop {slop}"), [lines]]


def _explain_other(scoring: Scoring, score: float) -> Reply:
    if scoring.scorer != "HAMMING":
        return Status(f"Scorer {scoring.scorer} gave {score:.2f}")
    if not score:
        return Status("Payloads provided to scorer vary in length")
    bits = round(1 / score - 1)
    return Status(
        f"String length is {len(scoring.payload)}. Bit count is {bits}. "
        f"Result is (1 / count) = {score:.2f}"
    )
