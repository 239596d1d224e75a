package cli

import (
	"fmt"
	"io"
	"strings"
)

// A statusLine is one line of a terminal that is drawn again and again. Elsewhere it shows nothing.
type statusLine struct {
	terminal io.Writer // or nil
	drawn    bool
}

func newStatusLine(out io.Writer) *statusLine {
	if !isTerminal(out) {
		out = nil
	}
	return &statusLine{terminal: out}
}

func (l *statusLine) visible() bool { return l.terminal != nil }

func (l *statusLine) draw(text string) {
	const clearLine = "\r\x1b[K"
	if l.visible() {
		fmt.Fprint(l.terminal, clearLine+safe(text))
		l.drawn = text != ""
	}
}

func (l *statusLine) drawBar(done, total int, what string) {
	const width = 24
	filled := width * min(done, total) / max(total, 1)
	l.draw(fmt.Sprintf("[%s%s] %d of %d %s", strings.Repeat("#", filled), strings.Repeat(".", width-filled), done, total, what))
}

// erase leaves the line empty for what follows.
func (l *statusLine) erase() {
	if l.drawn {
		l.draw("")
	}
}
