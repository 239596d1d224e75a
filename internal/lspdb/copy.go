package lspdb

import (
	"maps"
	"net/netip"
	"slices"
)

// A Table can also be a copy of one that another replica keeps. A copy takes no reports.
// Its attempts are orders for that replica, and the numbers that Begin returns are not
// SRP-IDs but the orders' own. Until the other replica has dealt with an order, what it
// says about that attempt is older than what the copy has.

// Known returns every name that the table has a view of.
func (t *Table) Known() []string {
	t.mu.Lock()
	defer t.mu.Unlock()
	names := slices.AppendSeq([]string{AllLSPs}, maps.Keys(t.byName))
	for name := range t.attempts {
		if t.byName[name] == nil {
			names = append(names, name)
		}
	}
	return names
}

// Clone returns an LSP whose fields may be set, also those of its Details, which others may share.
func (l *LSP) Clone() *LSP {
	clone := *l
	clone.Details = new(*l.Details)
	return &clone
}

// CopyView takes the original's view of a name, from after it dealt with the orders up to obeyed.
func (t *Table) CopyView(name string, view View, obeyed uint32) Effect {
	t.mu.Lock()
	defer t.mu.Unlock()
	old := t.byName[name]
	if SerialOf(old) == SerialOf(view.LSP) {
		view.LSP = old
	} else if view.LSP != nil {
		view.LSP = view.LSP.Clone()
		t.commons.share(view.LSP)
	}
	t.replace(name, old, view.LSP)
	if t.twins[name] = 1; !view.Ambiguous {
		delete(t.twins, name)
	}
	t.copyAttempt(name, view.Attempt, obeyed)

	asks := view.Asks
	for op := Request; op <= Release; op++ {
		if own := t.asks[name].Of(op); own.srp > obeyed {
			asks = asks.With(own)
		} else {
			delete(t.asked, own.srp)
		}
	}
	asked := asks != nil || t.asks[name] != nil
	if t.asks[name] = asks; asks == nil {
		delete(t.asks, name)
	}
	return Effect{Old: old, New: view.LSP, Also: name, Stance: asked && name == AllLSPs}
}

func (t *Table) copyAttempt(name string, attempt Attempt, obeyed uint32) {
	if own := t.attempts[name]; own != nil {
		if own.srp > obeyed {
			return
		}
		delete(t.waiting, own.srp)
		delete(t.bySRP, own.srp)
		delete(t.attempts, name)
		attempt.srp = own.srp
	}
	if attempt.Op == 0 {
		return
	}
	if t.attempts[name] = &attempt; attempt.srp != 0 && attempt.Answered.IsZero() {
		t.waiting[attempt.srp] = &attempt
	}
	t.prune(attempt.Sent)
}

// CopyStance takes the original's stance, and reports whether that changes what may be asked.
func (t *Table) CopyStance(stance Stance) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	changed := stance.Grants != t.stance.Grants || stance.Legacy != t.stance.Legacy || stance.Partial != t.stance.Partial
	t.stance = stance
	return changed
}

// CopyUnnamed takes what the original knows of shells towards an endpoint, and
// reports whether it is news that the router has asked about it.
func (t *Table) CopyUnnamed(endpoint netip.Addr, u Unnamed) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	news := u.Asked && !t.unnamed[endpoint].Asked
	t.unnamed[endpoint] = u
	return news
}
