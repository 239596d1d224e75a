package cli

import (
	"fmt"
	"io"
	"strings"
	"sync"
)

// A progress counts through a long job: on a terminal in one line that is drawn
// again at each hundredth, elsewhere in a line for each tenth.
type progress struct {
	out    io.Writer
	redraw bool
	verb   string
	total  int

	mu   sync.Mutex
	done int
}

// startProgress shows nothing for a job of one batch or less.
func (a *app) startProgress(verb string, total int) *progress {
	p := &progress{out: io.Discard, verb: verb, total: total}
	if total > batchSize {
		p.out, p.redraw = a.stderr, isTerminal(a.stderr)
	}
	return p
}

func (p *progress) add(n int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	before := p.done
	p.done += n
	crossed := func(steps int) bool { return p.done*steps/p.total > before*steps/p.total }
	switch {
	case p.redraw && crossed(100):
		fmt.Fprint(p.out, "\r"+p.line(p.done))
	case !p.redraw && crossed(10):
		fmt.Fprintln(p.out, p.line(p.done))
	}
}

// finish leaves the terminal's line empty for what follows.
func (p *progress) finish() {
	if p.redraw {
		fmt.Fprint(p.out, "\r"+strings.Repeat(" ", len(p.line(p.total)))+"\r")
	}
}

func (p *progress) line(done int) string {
	return fmt.Sprintf("%s %d of %d (%d%%)", p.verb, done, p.total, 100*done/p.total)
}

// An outcome is what happened to one resource.
type outcome struct {
	noun
	id, verb string
}

// report prints a line for each outcome, or counts them if they are many.
func (a *app) report(outcomes []outcome, suffix string) {
	const many = 100
	if len(outcomes) <= many {
		for _, o := range outcomes {
			a.say("%s %s%s", o.ref(o.id), o.verb, suffix)
		}
		return
	}
	counts := make(map[outcome]int)
	var order []outcome
	for _, o := range outcomes {
		o.id = ""
		if counts[o]++; counts[o] == 1 {
			order = append(order, o)
		}
	}
	for _, o := range order {
		a.say("%s %s%s", o.count(counts[o]), o.verb, suffix)
	}
}
