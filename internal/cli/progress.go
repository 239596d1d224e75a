package cli

import (
	"fmt"
	"io"
	"sync"
)

// A progress counts through a long job: on a terminal in one line that is drawn
// again at each hundredth, elsewhere in a line for each tenth.
type progress struct {
	out   io.Writer
	line  *statusLine
	verb  string
	total int

	mu   sync.Mutex
	done int
}

// startProgress shows nothing for a job of one batch or less.
func (a *app) startProgress(verb string, total int) *progress {
	out := io.Discard
	if total > batchSize {
		out = a.stderr
	}
	return &progress{out: out, line: newStatusLine(out), verb: verb, total: total}
}

func (p *progress) add(n int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	before := p.done
	p.done += n
	crossed := func(steps int) bool { return p.done*steps/p.total > before*steps/p.total }
	switch {
	case p.line.visible() && crossed(100):
		p.line.draw(p.String())
	case !p.line.visible() && crossed(10):
		fmt.Fprintln(p.out, p)
	}
}

func (p *progress) finish() { p.line.erase() }

func (p *progress) String() string {
	return fmt.Sprintf("%s %d of %d (%d%%)", p.verb, p.done, p.total, 100*p.done/p.total)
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
