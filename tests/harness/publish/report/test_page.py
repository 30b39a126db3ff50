from html.parser import HTMLParser

from helpers import LABEL


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.words = set(), [], set()
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.words.add(data)


def test_the_page_stands_alone_and_a_label_stays_text(swept_folder):
    page = Page((swept_folder / "report.html").read_text("utf-8"))
    assert not page.tags & {"b", "script", "link"}
    assert [link for link in page.links if not link.startswith("data:")] == []
    assert LABEL in page.words
    assert f"sigmalab run {swept_folder}/config.yaml" in page.words
