// Package lspdb holds what a router reported in one PCEP session, and what it was
// asked in that session and how it answered.
//
// # Shells
//
// When FRR has had no PCE for a while it erases the segments of the policies that
// PCEs created, and keeps the policies. Such a shell is left out of the next state
// sync. Its only trace is a PCReq with nothing but END-POINTS, until a PCInitiate
// for its colour and endpoint makes FRR report it.
package lspdb

import (
	"cmp"
	"encoding/binary"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/regent-pce/regent/internal/route"
	"github.com/regent-pce/regent/pkg/pcep"
)

// An LSP is a router's last word on one LSP. It is replaced, never changed.
type LSP struct {
	// Name is the symbolic name, which may hold any bytes. If the router uses a
	// name twice, the later LSP has "#" and its PLSP-ID appended.
	Name     string
	Endpoint netip.Addr // zero unless reported
	Route    []route.Hop
	At       time.Time // when it came
	*Details

	ID    uint32 // the PLSP-ID, good for this session only
	Color uint32 // 0 unless reported
	// Serial tells this report from the session's others, and is never 0.
	Serial   uint32
	bytes    uint32    // what it counts for against the table's quota
	Binding  route.Hop // of unknown kind if there is none
	TunnelID uint16
	instance uint16 // the RSVP LSP ID
	State    pcep.OperationalState

	Delegated, AdminUp bool
	// Initiated is the C flag. It proves nothing: FRR sets it on any path that a PCE computed.
	Initiated bool
}

// Instance returns the RSVP LSP ID, which is 0 unless reported.
func (l *LSP) Instance() uint16 { return l.instance }

// HasPath reports whether the ERO, or that of any leaf, has any hops.
func (l *LSP) HasPath() bool { return len(l.Route) > 0 || l.Branches().HasPath() }

// Contends reports whether the LSP, which may be nil, has bandwidth or is kept apart from others.
func (l *LSP) Contends() bool {
	if l == nil {
		return false
	}
	b := l.Attributes.Bandwidth
	return (b != nil && b.BytesPerSecond > 0) || l.GroupOf(pcep.AssociationProtection) != nil || l.GroupOf(pcep.AssociationDisjoint) != nil
}

// Bandwidth returns the bits a second that the router says the LSP has, or false if it does not say.
func (l *LSP) Bandwidth() (int64, bool) { return BitsPerSecond(l.Attributes.Bandwidth) }

// BitsPerSecond reads a BANDWIDTH object, unless it is absent or holds no bandwidth.
func BitsPerSecond(b *pcep.Bandwidth) (int64, bool) {
	const most = 1 << 62
	if b == nil || !(b.BytesPerSecond >= 0) || math.IsInf(float64(b.BytesPerSecond), 1) {
		return 0, false
	}
	return int64(min(8*Widen(b.BytesPerSecond), most)), true
}

// SameBandwidth allows for a float32, and for routers that count in whole kilobits.
func SameBandwidth(a, b int64) bool {
	const kilobit, precision = 1000, 1e-6
	return math.Abs(float64(a)-float64(b)) < max(kilobit, precision*float64(b))
}

// Widen returns the number that a router meant: 0.1, not 0.10000000149.
func Widen(value float32) float64 {
	wide, _ := strconv.ParseFloat(strconv.FormatFloat(float64(value), 'g', -1, 32), 64)
	return wide
}

// Up reports whether the router says that the LSP is ready for traffic.
func (l *LSP) Up() bool { return l.State == pcep.StateUp || l.State == pcep.StateActive }

// Down reports whether the router says that the LSP is down or on its way there.
func (l *LSP) Down() bool { return l.State == pcep.StateDown || l.State == pcep.StateGoingDown }

// nameOf drops the NUL with which IOS-XR ends a name, against the advice of RFC 8231 section 7.3.2.
func nameOf(object *pcep.LSP) string { return strings.TrimRight(object.Name, "\x00") }

// newLSP builds an LSP from a report, taking from old what only a first report must carry.
// It overwrites details, and keeps nothing that a [pcep.Decoder] may reuse.
func newLSP(report *pcep.Report, old *LSP, details *Details) *LSP {
	object := &report.LSP
	*details = Details{Attributes: report.Attributes, ErrorCode: object.ErrorCode}
	l := &LSP{
		Name: nameOf(object), ID: object.ID, Details: details,
		State: object.Operational, Delegated: object.Delegate, AdminUp: object.Administrative, Initiated: object.Create,
	}
	if old != nil {
		l.Name, l.twinOf, l.Color, l.Endpoint, l.Setup = old.Name, old.twinOf, old.Color, old.Endpoint, old.Setup
		l.Source, l.TunnelID, l.Preference, l.Binding, l.Refusal = old.Source, old.TunnelID, old.Preference, old.Binding, old.Refusal
		if id := instanceOf(object); id == old.instance || id == 0 || old.instance == 0 {
			l.groups = old.groups
		}
	}
	if ids := object.Identifiers; ids != nil {
		l.instance, l.TunnelID = ids.LSPID, ids.TunnelID
		if ids.Sender.IsValid() && !ids.Sender.IsUnspecified() {
			l.Source = ids.Sender
		}
		if ids.Endpoint.IsValid() && !ids.Endpoint.IsUnspecified() {
			l.Endpoint = ids.Endpoint
		}
	}
	l.Color, l.Preference = cmp.Or(ColorOf(report), l.Color), cmp.Or(ciscoValue(report.Vendor, CiscoPreference), l.Preference)
	l.groups, l.Binding = Joined(l.groups, report.Associations), bindingAfter(l.Binding, object)
	for _, a := range report.Associations {
		if _, endpoint, ok := a.SRPolicy(); ok && !l.Endpoint.IsValid() && !endpoint.IsUnspecified() {
			l.Endpoint = endpoint
		}
	}
	l.readPath(report)
	l.Mandatory = slices.DeleteFunc(report.Unknown, func(o pcep.RawObject) bool { return !o.Mandatory })
	if object.P2MP {
		l.Endpoint = netip.Addr{}
		l.readTree(report, old.amendedBy(report))
	}
	return l
}

func (l *LSP) readPath(report *pcep.Report) {
	l.Route = RouteOf(report.ERO.Hops)
	if slices.ContainsFunc(l.Route, func(hop route.Hop) bool { return hop.Kind() != route.MPLS }) {
		l.ero = copyHops(report.ERO.Hops)
	}
	// Routers from before RFC 8408 send no setup type, which reads as RSVP-TE.
	if report.SRP != nil && report.SRP.SetupType != pcep.SetupRSVPTE {
		l.Setup = report.SRP.SetupType
	}
	if len(l.Route) > 0 {
		switch report.ERO.Hops[0].(type) {
		case *pcep.SRHop:
			l.Setup = pcep.SetupSR
		case *pcep.SRv6Hop:
			l.Setup = pcep.SetupSRv6
		case *pcep.PrefixHop, *pcep.UnnumberedHop:
			if report.SRP != nil {
				l.Setup = report.SRP.SetupType
			}
		}
	}
	if l.Setup == pcep.SetupRSVPTE {
		if l.Recorded = RecordedRoute(report.RRO); slices.Contains(l.Recorded, route.Hop{}) {
			l.Recorded = nil
		}
	}
	if l.Attributes.Bandwidth == nil && report.ActualBandwidth != nil {
		l.Attributes.Bandwidth = &pcep.Bandwidth{BytesPerSecond: report.ActualBandwidth.BytesPerSecond}
	}
}

// Reports describes the LSP and any former instance, without their name, for [Restore].
func (l *LSP) Reports() []pcep.Report {
	if l.Former != nil {
		return []pcep.Report{l.report(), l.Former.report()}
	}
	return []pcep.Report{l.report()}
}

func (l *LSP) report() pcep.Report {
	report := pcep.Report{
		SRP: &pcep.SRP{SetupType: l.Setup},
		LSP: pcep.LSP{
			ID: l.ID, Operational: l.State, ErrorCode: l.ErrorCode,
			Delegate: l.Delegated, Administrative: l.AdminUp, Create: l.Initiated,
		},
		ERO: l.ERO(), Attributes: l.Attributes, Unknown: l.Mandatory, Associations: l.groups,
	}
	if len(l.Recorded) > 0 {
		report.RRO = new(WireRoute(l.Recorded))
	}
	if l.Color != 0 {
		report.LSP.Color = &l.Color
	}
	if l.Endpoint.IsValid() {
		report.LSP.Identifiers = &pcep.LSPIdentifiers{Endpoint: l.Endpoint, TunnelID: l.TunnelID}
		if l.Source.Is4() == l.Endpoint.Is4() {
			report.LSP.Identifiers.Sender = l.Source
		}
	}
	if l.Tree != nil {
		l.describeTree(&report)
	}
	if l.Binding.Kind() != route.Unknown {
		report.LSP.Bindings = []pcep.Binding{WireBinding(l.Binding)}
	}
	if l.Preference != 0 {
		report.Vendor = []pcep.VendorInfo{{Enterprise: CiscoEnterprise, Data: binary.BigEndian.AppendUint32([]byte{0, CiscoPreference, 0, 4}, l.Preference)}}
	}
	return report
}

// Restore returns the LSP that another replica holds.
func Restore(name string, reports []pcep.Report, serial uint32, at time.Time) *LSP {
	l := newLSP(&reports[0], nil, new(Details))
	if len(reports) > 1 {
		l.Former = newLSP(&reports[1], nil, new(Details))
	}
	l.Name, l.Serial, l.At = name, serial, at
	return l
}

// ERO returns the reported path.
func (l *LSP) ERO() pcep.Route {
	if len(l.ero) > 0 {
		return pcep.Route{Hops: l.ero}
	}
	return WireRoute(l.Route)
}
