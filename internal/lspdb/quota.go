package lspdb

import (
	"math/big"
	"unsafe"

	"github.com/regent-pce/regent/internal/footprint"
	"github.com/regent-pce/regent/internal/route"
	"github.com/regent-pce/regent/pkg/pcep"
)

const (
	// bytesPerLSP is the memory that a table's LSPs may take on average.
	bytesPerLSP = 4 << 10
	// maxExemptBytes is the most that an LSP beyond the quota may take.
	maxExemptBytes = 16 * bytesPerLSP
	// maxExemptTreeBytes is how far beyond the quota all the trees that are exempt from it may go.
	maxExemptTreeBytes = 64 << 20
	// maxLeaves bounds the work of a report, which may name one leaf and makes a whole new tree.
	maxLeaves    = 8192
	groupsPerLSP = 2
	// These stand for the entries in a table's maps.
	lspOverhead, groupOverhead = 384, 384
)

// A Quota bounds a table. The zero Quota is no bound.
type Quota struct {
	LSPs int
	// Exempt reports whether an LSP of this name is kept even if the table is full. It must not wait.
	Exempt func(name string) bool
}

// SetQuota applies to the reports that follow.
func (t *Table) SetQuota(quota Quota) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.quota = quota
}

// NoRoomFor reports whether a group is new, and the table has as many as it may.
func (t *Table) NoRoomFor(key pcep.AssociationKey) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.quota.LSPs > 0 && len(t.members) >= groupsPerLSP*t.quota.LSPs && t.members[key] == nil
}

// hasRoom reports whether lsp may take the place of old, which is nil if it is new.
func (t *Table) hasRoom(old, lsp *LSP) bool {
	growth, limit := bytesOf(lsp)-bytesOf(old), t.quota.LSPs
	if lsp.Initiated {
		limit *= 2 // it may be Regent's, under a claim that this replica has yet to read
	}
	switch {
	case t.quota.LSPs == 0, growth <= 0:
		return true
	case len(lsp.Branches()) > maxLeaves:
		return false
	case (old != nil || len(t.byName) < limit) && t.bytes+growth <= limit*bytesPerLSP:
		return true
	case lsp.bytes > maxExemptBytes && (lsp.Tree == nil || t.bytes+growth > limit*bytesPerLSP+maxExemptTreeBytes):
		return false
	case old == nil && t.twins[lsp.Name] > 0: // one twin shows that a name is ambiguous
		return false
	}
	return t.quota.Exempt(lsp.Name)
}

func bytesOf(lsp *LSP) int {
	if lsp == nil {
		return 0
	}
	return int(lsp.bytes)
}

// weigh estimates the memory that an LSP takes in a table.
func (l *LSP) weigh() uint32 {
	if l == nil {
		return 0
	}
	bytes := int(unsafe.Sizeof(*l)+unsafe.Sizeof(*l.Details)) + lspOverhead + len(l.Name) + len(l.twinOf) +
		(cap(l.Route)+cap(l.Recorded))*int(unsafe.Sizeof(route.Hop{})) + len(l.groups)*groupOverhead + l.Tree.weigh()
	if !l.bare() || len(l.ero) > 0 {
		bytes += footprint.Of(&l.Attributes) + footprint.Of(&l.Mandatory) + footprint.Of(&l.ero) + footprint.Of(&l.groups)
	}
	return uint32(bytes) + l.Former.weigh()
}

// unkept is the set of PLSP-IDs that a table had no room for. They have 20 bits, so it takes 128 KiB at most.
type unkept struct {
	ids   big.Int
	count int
}

func (u *unkept) has(id uint32) bool { return u.ids.Bit(int(id)) == 1 }

func (u *unkept) set(id uint32, member bool) {
	switch {
	case member == u.has(id):
	case member:
		u.ids.SetBit(&u.ids, int(id), 1)
		u.count++
	default:
		u.ids.SetBit(&u.ids, int(id), 0)
		u.count--
	}
}

// absorbs takes a report about one of the set, unless that says enough for the LSP to be kept after all.
func (u *unkept) absorbs(report *pcep.Report) bool {
	object := &report.LSP
	if !u.has(object.ID) {
		return false
	}
	// With RSVP-TE, what is removed may be only one instance.
	if object.Remove && (instanceOf(object) == 0 || (report.SRP != nil && report.SRP.SetupType != pcep.SetupRSVPTE)) {
		u.set(object.ID, false)
	}
	return object.Remove || nameOf(object) == ""
}
