"""Reads a page as a browser's parser would."""

from html.parser import HTMLParser


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(markup)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name.endswith(("src", "href"))]

    def handle_data(self, data):
        if data.strip():
            self.texts.append((self.tags[-1], data))

    def inside(self, tag):
        return [text for holder, text in self.texts if holder == tag]

    @property
    def self_contained(self):
        fetching = {"script", "link", "iframe", "img"}.intersection(self.tags)
        return not fetching and all(link.startswith(("#", "data:")) for link in self.links)
