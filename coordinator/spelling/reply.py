"""FT.SPELLCHECK's reply."""

from common.resp import Reply, Status
from coordinator.spelling.corrections import Corrections


def spelling_reply(corrections: Corrections, full: bool, protocol: int) -> Reply:
    divisor = 1 if full else max(corrections.documents, 1)
    results: list[tuple[bytes, Reply]] = []
    for verdict in corrections.verdicts:
        if verdict.suggestions is not None:
            scored = [(word, count / divisor) for word, count in verdict.suggestions]
            pairs = [{word: score} if protocol == 3 else [score, word] for word, score in scored]
            results.append((verdict.word, pairs))
        elif full:
            results.append((verdict.word, Status("term exists in index")))
    if protocol == 3:
        total = {Status("total_docs"): corrections.documents} if full else {}
        return {**total, Status("results"): dict(results)}
    rows = [[Status("TERM"), *result] for result in results]
    return [corrections.documents, *rows] if full else rows
