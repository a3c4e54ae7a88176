"""Each stemming language, from FT.CREATE to a hit."""

import pytest

# Two forms of one word.
FORMS = {
    "arabic": "المعلمون معلمون",
    "armenian": "ուսանողները ուսանողների",
    "basque": "mendiak mendiko",
    "catalan": "cantava cantar",
    "danish": "hundene hunden",
    "dutch": "boeken boek",
    "english": "running runs",
    "estonian": "raamatud raamatus",
    "finnish": "talossa talosta",
    "french": "chevaux cheval",
    "german": "katzen katze",
    "greek": "ανθρώπους άνθρωπος",
    "hindi": "लड़कों लड़का",
    "hungarian": "házakban házak",
    "indonesian": "bukunya buku",
    "irish": "mbád bád",
    "italian": "parlando parlare",
    "lithuanian": "namuose namas",
    "nepali": "किताबहरू किताब",
    "norwegian": "bilene bilen",
    "porter": "connected connections",
    "portuguese": "falando falar",
    "romanian": "copiilor copii",
    "russian": "книгами книга",
    "serbian": "knjigama knjiga",
    "spanish": "hablando hablar",
    "swedish": "bilarna bilar",
    "tamil": "புத்தகங்கள் புத்தகம்",
    "turkish": "kitaplar kitap",
    "yiddish": "קינדער קינד",
}


@pytest.mark.parametrize("language", FORMS)
def test_one_form_of_a_word_finds_another(wire, language):
    written, asked = FORMS[language].split()
    assert wire("FT.CREATE", "i", "LANGUAGE", language, "SCHEMA", "t", "TEXT") == "OK"
    wire("HSET", "d", "t", written)
    assert wire("FT.SEARCH", "i", asked, "NOCONTENT") == [1, b"d"]
    assert wire("FT.SEARCH", "i", asked, "NOCONTENT", "VERBATIM") == [0]


def test_a_document_and_a_query_may_name_their_own_language(both):
    both("FT.CREATE", "i", "LANGUAGE_FIELD", "in", "SCHEMA", "t", "TEXT")
    both.load(("HSET", name, "t", "chevaux", "in", name) for name in ("french", "english"))
    for language in ("french", "english"):
        both("FT.SEARCH", "i", "cheval", "LANGUAGE", language, "NOCONTENT")
