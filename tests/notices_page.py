"""Writes the tables of docs/reference/notices.md from the table of codes: `make notices`."""

from pathlib import Path

from archie_bayes.common.notice_codes import TOPICS

PAGE = Path(__file__).parents[1] / "docs" / "reference" / "notices.md"
MARK = "<!-- `make notices` writes the rest from archie_bayes/common/notice_codes.py. -->\n"


def current_page() -> str:
    parts = [PAGE.read_text(encoding="utf-8").partition(MARK)[0], MARK]
    for topic, codes in TOPICS.items():
        parts.append(f"\n### {topic}\n\n| Code | Meaning |\n|---|---|\n")
        parts += [f"| `{code}` | {meaning} |\n" for code, meaning in codes.items()]
    return "".join(parts)


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
