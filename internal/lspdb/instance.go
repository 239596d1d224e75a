package lspdb

import "github.com/regent-pce/regent/pkg/pcep"

// In make-before-break an RSVP-TE LSP has two instances under one PLSP-ID, told apart by their
// LSP IDs (RFC 8231 section 7.3). An LSP describes the newer, and holds the older as Former.

func instanceOf(object *pcep.LSP) uint16 {
	if object.Identifiers == nil {
		return 0
	}
	return object.Identifiers.LSPID
}

// after returns the LSP as a report leaves it, or nil if it is gone. l may be nil.
func (l *LSP) after(report *pcep.Report, blank *Details) *LSP {
	id := instanceOf(&report.LSP)
	other := l != nil && id != 0 && l.instance != 0 && id != l.instance
	switch removal := report.LSP.Remove; {
	case removal && other && (l.Former == nil || l.Former.instance != id):
		return l
	case removal && other:
		return l.with(nil, l.Delegated)
	case removal && l != nil && l.Former != nil && id == l.instance: // the new instance has failed
		return l.Former.with(nil, l.Delegated)
	case removal:
		return nil
	}
	next := newLSP(report, l, blank)
	switch {
	case l == nil || next.Setup != pcep.SetupRSVPTE:
	case !other:
		next.Former = l.Former
	case l.Former != nil && l.Former.instance == id:
		next.groups = Joined(l.Former.groups, report.Associations)
		return l.with(next, next.Delegated)
	case l.Former != nil && !l.Up():
		next.Former = l.Former // another try at replacing it
	default:
		next.Former = l.with(nil, l.Delegated)
	}
	return next
}

func (l *LSP) with(former *LSP, delegated bool) *LSP {
	changed := l.Clone()
	changed.Former, changed.Delegated = former, delegated
	return changed
}
