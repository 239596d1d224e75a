package ted

import (
	"fmt"
	"net/netip"
	"reflect"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/invalid"
)

// Priorities is the number of setup and hold priorities. 0 is the strongest.
const Priorities = 8

// A Link is one direction of a link.
type Link struct {
	From, To NodeID
	Index    uint32 // tells parallel links apart
	Down     bool
	Drained  bool  // routers use it, but paths must not
	IGP      int64 // may be Unknown
	Layer    Layer

	// InterDomain marks a link whose nodes share no domain, such as one between ASes.
	InterDomain bool
	Domains     []Membership // empty for such a link, and in a topology without domains

	AdjSIDs  []AdjSID
	EndXSIDs []SRv6SID

	Attributes // its own; see For
	specific   [numApplications]*Attributes

	// Each of these is in bits a second, or Unknown.
	Bandwidth, Reservable         int64
	Utilized, Residual, Available int64
	unreserved                    *[Priorities]int64

	LocalAddr, RemoteAddr netip.Addr // the zero Addr if not given
}

// An AdjSID is an SR-MPLS adjacency SID.
type AdjSID struct {
	Label        uint32
	Algorithm    uint8
	HasAlgorithm bool
	Protected    bool
}

// InIGP reports whether the IGP routes over the link.
func (l *Link) InIGP() bool { return !l.Down && l.IGP != Unknown && !l.InterDomain }

// Unreserved returns what the IGP says can still be reserved at a priority, and
// whether it says so. If not, it returns Reservable.
func (l *Link) Unreserved(priority uint8) (bps int64, advertised bool) {
	if l.unreserved == nil {
		return l.Reservable, false
	}
	return l.unreserved[priority], true
}

func (l *Link) equal(other *Link) bool { return reflect.DeepEqual(l, other) }

// OnlyRemeasured reports whether a link is as it was, but for other values of its delays, jitter, loss and utilisation.
func (l *Link) OnlyRemeasured(old *Link) bool {
	return reflect.DeepEqual(l.unmeasured(), old.unmeasured())
}

// unmeasured returns a copy that says only which measurements are known.
func (l *Link) unmeasured() *Link {
	blank := func(a *Attributes) *Attributes {
		a.Delay, a.MinDelay, a.Jitter = min(a.Delay, 0), min(a.MinDelay, 0), min(a.Jitter, 0)
		a.Loss = min(a.Loss, 0)
		return a
	}
	c := *l
	c.Utilized, c.Available = min(c.Utilized, 0), min(c.Available, 0)
	blank(&c.Attributes)
	for i, a := range c.specific {
		if a != nil {
			c.specific[i] = blank(new(*a))
		}
	}
	return &c
}

// readLink fills in all but the ID of l, and returns the faults that can be seen
// without looking at other links.
func (s *Snapshot) readLink(l *Link, in *regentv1.Link) invalid.Fields {
	var faults invalid.Fields
	*l = Link{From: l.From, To: l.To, Index: l.Index, Down: in.GetDown(), Drained: in.GetDrained() || in.GetDrain() != "", IGP: orUnknown(in.Igp)}
	if l.IGP == 0 {
		faults.Add("igp", "must be at least 1; leave it out for a link outside the IGP")
	}
	if name := in.GetLayer(); name != "" {
		var err error
		l.Layer, err = s.Layer(name)
		faults.Merge("layer", err)
	}
	s.readLinkDomains(&faults, l, in)
	s.readApplications(&faults, l, in)
	readBandwidths(&faults, l, in)
	s.readAdjSIDs(&faults, l, in)
	s.readEndXSIDs(&faults, l, in.GetEndXSids())
	l.LocalAddr = readInterface(&faults, "local_address", in.GetLocalAddress())
	l.RemoteAddr = readInterface(&faults, "remote_address", in.GetRemoteAddress())
	return faults
}

func (f *frame) readAdjSIDs(faults *invalid.Fields, l *Link, in *regentv1.Link) {
	if in.AdjSid != nil {
		l.AdjSIDs = append(l.AdjSIDs, AdjSID{Label: in.GetAdjSid()})
	}
	for i, sid := range in.GetAdjSids() {
		if err := CheckAlgorithm(sid.GetAlgorithm()); err != nil {
			faults.Merge(invalid.Index("adj_sids", i)+".algorithm", err)
		}
		l.AdjSIDs = append(l.AdjSIDs, AdjSID{
			Label: sid.GetLabel(), Protected: sid.GetProtected(),
			Algorithm: uint8(sid.GetAlgorithm()), HasAlgorithm: sid != nil && sid.Algorithm != nil,
		})
	}
	from := &f.nodes[l.From]
	for i, sid := range l.AdjSIDs {
		if _, global := from.SRGB.Index(sid.Label); global {
			faults.Add(adjSIDPath(in, i), "%d is inside the SRGB of %q, where it would be read as a prefix SID", sid.Label, from.Name)
		} else if sid.Label < minLabel || sid.Label > maxLabel {
			faults.Add(adjSIDPath(in, i), "must be a label from %d to %d, not %d", minLabel, maxLabel, sid.Label)
		}
	}
}

// adjSIDPath returns the field that a link's AdjSIDs[i] was read from.
func adjSIDPath(in *regentv1.Link, i int) string {
	if in.AdjSid != nil {
		i--
	}
	if i < 0 {
		return "adj_sid"
	}
	return fmt.Sprintf("adj_sids[%d].label", i)
}

// sidClaims finds SIDs that would cross two links.
type sidClaims struct {
	labels map[labelAt]LinkID
	endX   map[netip.Addr]LinkID
}

type labelAt struct {
	node  NodeID
	label uint32
}

func newSIDClaims(links int) sidClaims {
	return sidClaims{labels: make(map[labelAt]LinkID, links), endX: make(map[netip.Addr]LinkID)}
}

// claim records the SIDs of a link, which was read from in.
func (c sidClaims) claim(faults *invalid.Fields, s *Snapshot, id LinkID, in *regentv1.Link) {
	l := s.Link(id)
	for i, sid := range l.AdjSIDs {
		if other, taken := c.labels[labelAt{l.From, sid.Label}]; taken {
			faults.Add(adjSIDPath(in, i), "%d is already the adjacency SID of %s", sid.Label, s.LinkName(other))
		} else {
			c.labels[labelAt{l.From, sid.Label}] = id
		}
	}
	for i, sid := range l.EndXSIDs {
		if other, taken := c.endX[sid.Addr]; taken {
			faults.Add(endXPath(i)+".address", "%s is already an End.X SID of %s", sid.Addr, s.LinkName(other))
		} else if sid.Addr.IsValid() {
			c.endX[sid.Addr] = id
		}
	}
}

func readBandwidths(faults *invalid.Fields, l *Link, in *regentv1.Link) {
	l.Bandwidth = readBandwidth(faults, "bandwidth_bps", in.BandwidthBps, Unknown)
	l.Reservable = readBandwidth(faults, "reservable_bandwidth_bps", in.ReservableBandwidthBps, l.Bandwidth)
	l.Utilized = readBandwidth(faults, "utilized_bandwidth_bps", in.UtilizedBandwidthBps, Unknown)
	l.Residual = readBandwidth(faults, "residual_bandwidth_bps", in.ResidualBandwidthBps, Unknown)
	l.Available = readBandwidth(faults, "available_bandwidth_bps", in.AvailableBandwidthBps, Unknown)
	switch unreserved := in.GetUnreservedBandwidthBps(); len(unreserved) {
	case 0:
	case Priorities:
		l.unreserved = new([Priorities]int64)
		for i := range unreserved {
			l.unreserved[i] = readBandwidth(faults, invalid.Index("unreserved_bandwidth_bps", i), &unreserved[i], Unknown)
		}
	default:
		faults.Add("unreserved_bandwidth_bps", "must have a value for each of the %d priorities, but has %d", Priorities, len(unreserved))
	}
}

func readBandwidth(faults *invalid.Fields, path string, in *int64, absent int64) int64 {
	if in == nil {
		return absent
	}
	if *in < 0 {
		faults.Add(path, "must not be negative, but is %d", *in)
	}
	return *in
}

func readInterface(faults *invalid.Fields, path, text string) netip.Addr {
	if text == "" {
		return netip.Addr{}
	}
	addr, err := parseAddress(text)
	faults.Merge(path, err)
	return addr
}

// claimInterfaces records a link's addresses as its nodes'. A link-local IPv6
// address names no node, since any number may use the same one.
func (s *Snapshot) claimInterfaces(faults *invalid.Fields, l *Link) {
	claim := func(path string, addr netip.Addr, id NodeID) {
		if addr.Is4() || (addr.Is6() && !addr.IsLinkLocalUnicast()) {
			faults.Merge(path, s.claim(addr, id))
		}
	}
	claim("local_address", l.LocalAddr, l.From)
	claim("remote_address", l.RemoteAddr, l.To)
}

// OnlyLoses reports whether the link is as it was, or has only gone down or been drained.
func (l *Link) OnlyLoses(was *Link) bool {
	same := *l
	same.Down, same.Drained = was.Down, was.Drained
	return (l.Down || !was.Down) && (l.Drained || !was.Drained) && same.equal(was)
}
