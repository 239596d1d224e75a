package pcep

import "slices"

// A Decoder decodes one peer's messages with less garbage than [Decode], which matters in a
// state sync. The zero Decoder is ready. It is not safe for concurrent use.
type Decoder struct{ spare reportMemory }

// Decode is like the function [Decode], except that the next call may overwrite a *[PCRpt], its
// Reports, and the SRP, LSP.Identifiers and ERO of each. All else that they refer to may be
// kept, and so may a message that comes with an error or has a P2MP report.
func (dec *Decoder) Decode(b []byte) (Message, error) {
	if len(b) < HeaderLength || MessageType(b[1]) != TypePCRpt {
		return Decode(b)
	}
	dec.spare.reset()
	d := decoder{reportMemory: dec.spare}
	m, err := d.decode(b)
	const mostHops, mostReports = 64, 8 // what an idle session holds on to
	dec.spare = d.reportMemory
	if rpt, ok := m.(*PCRpt); !ok || err != nil || cap(d.hops) > mostHops || len(rpt.Reports) > mostReports ||
		slices.IndexFunc(rpt.Reports, func(r Report) bool { return r.LSP.P2MP }) >= 0 {
		dec.spare = reportMemory{}
	}
	return m, err
}

// reportMemory holds the parts that nearly every report has.
type reportMemory struct {
	messages    arena[reportMessage]
	srps        arena[SRP]
	identifiers arena[LSPIdentifiers]
	routeMemory
}

// Most messages hold one report, which then shares the message's allocation.
type reportMessage struct {
	PCRpt
	first [1]Report
}

type routeMemory struct {
	hops     arena[Hop]
	segments arena[SRHop]
}

func (m *reportMemory) reset() {
	m.messages, m.srps, m.identifiers = m.messages[:0], m.srps[:0], m.identifiers[:0]
	m.hops, m.segments = m.hops[:0], m.segments[:0]
}

// An arena hands out the elements beyond its length. They may hold old values.
type arena[T any] []T

func (a *arena[T]) take(n int) []T {
	if len(*a)+n > cap(*a) {
		*a = make([]T, 0, max(n, 2*cap(*a)))
	}
	end := len(*a) + n
	*a = (*a)[:end]
	return (*a)[end-n : end : end]
}

func (a *arena[T]) next() *T { return &a.take(1)[0] }
