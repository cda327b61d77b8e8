"""A notebook's Markdown as HTML. Text stays text, apart from formulas and harmless tags."""

import re
from collections.abc import Collection
from urllib.parse import unquote

from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

_TAGS = (
    "a b blockquote br center code details div em h1 h2 h3 h4 hr i img kbd li mark ol p pre small "
    "span strong sub summary sup table tbody td th thead tr u ul"
)
# One of those tags, without an attribute that runs a script.
_ATTRIBUTE = r"""\s+(?!on)[\w-]+\s*=\s*(?:"[^"<]*"|'[^'<]*'|[^\s"'<>]+)"""
HARMLESS_TAG = re.compile(rf"</?(?:{_TAGS.replace(' ', '|')})(?:{_ATTRIBUTE})*\s*/?>", re.I)
COMMENT = re.compile(r"<!--.*?-->", re.DOTALL)
# Code, an escaped character, a formula as Jupyter finds it, or a tag. The first to start wins.
TOKEN = re.compile(
    r"(?P<ticks>`+).*?(?P=ticks)"
    r"|\$\$(?P<display>.+?)\$\$"
    r"|(?P<environment>\\begin\{(?P<name>[a-z]+\*?)\}.*?\\end\{(?P=name)\})"
    r"|\\\\\[(?P<bracketed>.+?)\\\\\]|\\\\\((?P<parenthesised>.+?)\\\\\)"
    r"|(?P<reference>\\(?:eq)?ref\{[^{}]*\})|\\."
    r"|\$(?P<inline>(?:\\.|(?!\n\n)[^$\\`])+)\$"
    rf"|(?P<comment>{COMMENT.pattern})|(?P<tag>(?i:{HARMLESS_TAG.pattern}))|\$",
    re.DOTALL,
)
GROUP = r"(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*"  # Text with balanced braces, two deep.


class _Renderer(IPythonRenderer):
    """MathJax reads only the spans of class "tex", so any other dollar sign is left alone."""

    def inline_html(self, html: str) -> str:
        def keep_or_escape(found: re.Match[str]) -> str:
            return "&lt;" if found[0] == "<" else found[0]

        return re.sub(f"(?i){HARMLESS_TAG.pattern}|<", keep_or_escape, COMMENT.sub("", html))

    block_html = inline_html

    def inline_math(self, body: str) -> str:
        return rf'<span class="tex">\({self.escape_html(body)}\)</span>'

    def block_math(self, body: str) -> str:
        return rf'<span class="tex">\[{self.escape_html(body)}\]</span>'

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(rf"\begin{{{name}}}{body}\end{{{name}}}")


def to_html(text: str, pages: Collection[str]) -> str:
    """A link to a notebook leads to its page. If it has none, only the words remain."""

    def relink(link: re.Match[str]) -> str:
        name, anchor, words = link.groups()
        return f'<a href="{name}.html{anchor}>{words}</a>' if unquote(name) in pages else words

    html = MarkdownWithMath(_Renderer(escape=False, exclude_anchor_links=True)).render(text)
    return re.sub(r'(?s)<a href="(?:\./)?([^":]+)\.ipynb([^>]*)>(.*?)</a>', relink, html)
