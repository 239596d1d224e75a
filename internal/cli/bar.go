package cli

import (
	"fmt"
	"io"
	"strings"
)

// A bar shows how far a job has come, in one line of a terminal. Elsewhere it shows nothing.
type bar struct {
	out   io.Writer
	drawn int // the width of what is on the line
}

func newBar(out io.Writer) *bar {
	if !isTerminal(out) {
		out = io.Discard
	}
	return &bar{out: out}
}

func (b *bar) show(done, total int, what string) {
	const width = 24
	filled := width * min(done, total) / max(total, 1)
	b.draw(fmt.Sprintf("[%s%s] %d of %d %s", strings.Repeat("#", filled), strings.Repeat(".", width-filled), done, total, what))
}

func (b *bar) draw(line string) {
	fmt.Fprintf(b.out, "\r%-*s", b.drawn, line)
	b.drawn = len(line)
}

// erase leaves the line empty for what follows.
func (b *bar) erase() {
	b.draw("")
	fmt.Fprint(b.out, "\r")
}
