package lspdb

import (
	"net/netip"
	"reflect"
	"slices"

	"github.com/regent-pce/regent/internal/route"
	"github.com/regent-pce/regent/pkg/pcep"
)

// Details are the parts of an LSP that most lack, or have in common with others of their
// router. Those LSPs share one Details, which is most of the memory that each would take.
type Details struct {
	Source     netip.Addr // zero unless reported
	Preference uint32     // 0 unless reported in Cisco's object
	ErrorCode  pcep.LSPErrorCode
	// Refusal is why it is not in a group that would constrain it, until the router names its groups again.
	Refusal pcep.ErrorCode
	Setup   pcep.SetupType

	Attributes pcep.Attributes
	// Mandatory lists the objects that have the P flag and are not understood.
	Mandatory []pcep.RawObject
	groups    []pcep.Association

	// Recorded is the way that an RSVP-TE LSP has really taken, if the router says.
	Recorded []route.Hop
	// Tree is set for a P2MP LSP, which has no Endpoint, Route or Recorded.
	Tree *Tree
	// Former is the instance that this one is replacing, until the router removes it.
	Former *LSP
	ero    []pcep.Hop // as reported, unless it is made of labels
	twinOf string     // the name as reported, if it was taken
}

// particular reports whether no other LSP is likely to have the same.
func (d *Details) particular() bool {
	return len(d.Recorded)+len(d.ero) > 0 || d.Tree != nil || d.Former != nil || d.twinOf != ""
}

// bare reports whether it has no attribute, unknown object or group.
func (d *Details) bare() bool {
	a := &d.Attributes
	return a.OF == nil && a.LSPA == nil && a.Bandwidth == nil && a.IRO == nil && a.XRO == nil &&
		len(a.BUs)+len(a.Metrics)+len(d.Mandatory)+len(d.groups) == 0
}

// same compares two that are not particular, and spares most of them the slow way.
func (d *Details) same(o *Details) bool {
	sameValue := func(a, b pcep.Metric) bool { return a.Value == b.Value }
	return d.Source == o.Source && d.Preference == o.Preference && d.ErrorCode == o.ErrorCode && d.Refusal == o.Refusal && d.Setup == o.Setup &&
		((d.bare() && o.bare()) || (slices.EqualFunc(d.Attributes.Metrics, o.Attributes.Metrics, sameValue) && reflect.DeepEqual(d, o)))
}

// A commons has the details that a table's LSPs have had lately.
type commons struct {
	recent [4]*Details
	next   int
	unused *Details // made for an LSP that then shared another's
}

// blank returns details for a new LSP to fill in.
func (c *commons) blank() *Details {
	d := c.unused
	if c.unused = nil; d == nil {
		d = new(Details)
	}
	return d
}

// share is the last change to a new LSP, whose details must still be its own.
func (c *commons) share(lsp *LSP) {
	if lsp.particular() {
		return
	}
	for _, known := range c.recent {
		if known != nil && known.same(lsp.Details) {
			lsp.Details, c.unused = known, lsp.Details
			return
		}
	}
	c.recent[c.next], c.next = lsp.Details, (c.next+1)%len(c.recent)
}
