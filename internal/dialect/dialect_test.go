package dialect_test

import (
	"errors"
	"math"
	"net/netip"
	"reflect"
	"testing"

	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/dialect"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/pkg/pcep"
)

const (
	auto     = regentv1.Dialect_DIALECT_AUTO
	standard = regentv1.Dialect_DIALECT_STANDARD
	frr      = regentv1.Dialect_DIALECT_FRR
	iosXR    = regentv1.Dialect_DIALECT_IOS_XR
	junos    = regentv1.Dialect_DIALECT_JUNOS_LEGACY
)

var (
	v4, v6    = netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("2001:db8::1")
	mandatory = pcep.ObjectFlags{Mandatory: true}
)

func open(sr pcep.SRCapability, associations ...pcep.AssociationType) *pcep.Open {
	return &pcep.Open{
		Stateful:         &pcep.StatefulCapability{Update: true, Initiate: true},
		SetupTypes:       &pcep.SetupTypeCapability{Types: []pcep.SetupType{pcep.SetupSR}, SR: &sr},
		AssociationTypes: associations,
	}
}

func profile(d regentv1.Dialect) dialect.Profile {
	return dialect.Of(open(pcep.SRCapability{MSD: 10}), &regentv1.PeerSpec{Dialect: d})
}

func equal(t *testing.T, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func TestProfile(t *testing.T) {
	deep, unlimited := pcep.SRCapability{MSD: 12}, pcep.SRCapability{UnlimitedMSD: true}
	for name, c := range map[string]struct {
		open             *pcep.Open
		configured, want regentv1.Dialect
		msd              int
	}{
		"no association types":    {open(deep), 0, auto, 9},
		"no limit, may be FRR":    {open(unlimited), auto, auto, 9},
		"shallow, may be FRR":     {open(pcep.SRCapability{MSD: 4}), auto, auto, 4},
		"SR policy":               {open(deep, 6), auto, standard, 12},
		"no limit":                {open(unlimited, 6), auto, standard, 0},
		"Cisco":                   {open(deep, 6, 20), auto, iosXR, 12},
		"Juniper":                 {open(deep, 65505), auto, junos, 12},
		"said to be FRR":          {open(deep, 6), frr, frr, 9},
		"said not to be":          {open(deep), standard, standard, 12},
		"the drafts' SR encoding": {&pcep.Open{DraftSR: &deep}, standard, standard, 12},
	} {
		p := dialect.Of(c.open, &regentv1.PeerSpec{Dialect: c.configured})
		equal(t, name, []any{p.Dialect, p.Setup(pcep.SetupSR).MSD, p.Setup(pcep.SetupSR).Supported}, []any{c.want, c.msd, true})
	}
}

func TestCheckOpen(t *testing.T) {
	only := func(t pcep.SetupType) *pcep.Open {
		return &pcep.Open{SetupTypes: &pcep.SetupTypeCapability{Types: []pcep.SetupType{t}}}
	}
	draft := only(pcep.SetupSR)
	draft.DraftSR = &pcep.SRCapability{MSD: 4}
	for name, c := range map[string]struct {
		open *pcep.Open
		want pcep.ErrorCode
	}{
		"no TLVs":              {&pcep.Open{}, 0},
		"FRR's sr-draft07":     {draft, 0},
		"RSVP-TE only":         {only(pcep.SetupRSVPTE), 0},
		"PCECC only":           {only(2), pcep.CodeMismatchedSetupType},
		"SRv6 without sub-TLV": {only(pcep.SetupSRv6), pcep.CodeSRv6CapabilityMissing},
		"SR without sub-TLV":   {only(pcep.SetupSR), pcep.CodeSRCapabilityMissing},
		"an MSD of 0":          {open(pcep.SRCapability{}), pcep.CodeZeroMSD},
	} {
		equal(t, name, dialect.CheckOpen(c.open), c.want)
	}
}

func TestLimitsOfFRR(t *testing.T) {
	for d, limited := range map[regentv1.Dialect]bool{auto: true, frr: true, standard: false, iosXR: false} {
		p := profile(d)
		equal(t, d.String(),
			[]bool{p.CannotCreate(pcep.SetupSR, v6) != "", p.Excludes(0, 1), p.Excludes(2, 2), p.Excludes(1, 2), p.CannotCreate(pcep.SetupSR, v4) != ""},
			[]bool{limited, limited, limited, false, false})
	}
}

func TestCreation(t *testing.T) {
	create := func(p dialect.Profile, endpoint netip.Addr, color uint32) pcep.Initiation {
		change := lspdb.Change{Op: lspdb.Create, Name: "x", Setup: pcep.SetupSR, Endpoint: endpoint, Color: color}
		terms := dialect.Terms{Spec: &regentv1.PathSpec{Color: color}, Headend: v4, Endpoint: endpoint}
		return p.Message(dialect.Order{Change: change, Terms: terms}, 1).(*pcep.PCInitiate).Initiations[0]
	}
	cisco := func(data ...byte) []pcep.VendorInfo { return []pcep.VendorInfo{{Enterprise: 9, Data: data}} }
	colorOnly, ranked := cisco(0, 1, 0, 4, 0, 0, 1, 2), cisco(0, 1, 0, 4, 0, 0, 1, 2, 0, 3, 0, 4, 0, 0, 0, 100)
	for d, want := range map[regentv1.Dialect][]pcep.VendorInfo{auto: colorOnly, frr: colorOnly, iosXR: ranked, standard: nil, junos: nil} {
		got := create(profile(d), v4, 0x102)
		equal(t, d.String(), []any{got.Vendor, got.LSP.Color == nil, len(got.Associations) == 1}, []any{want, true, d == junos})
		equal(t, "no colour", len(create(profile(d), v4, 0).Vendor), 0)
	}
	announced := open(pcep.SRCapability{MSD: 4}, 6)
	announced.Stateful.Color = true
	equal(t, "the COLOR TLV", create(dialect.Of(announced, nil), v4, 7).LSP.Color, new(uint32(7)))
	announced.SRPolicy = new(pcep.SRPolicyCapability)
	got := create(dialect.Of(announced, nil), v4, 7)
	equal(t, "with SR Policy", []any{got.LSP.Color == nil, got.Associations[0].AssociationKey}, []any{true, pcep.SRPolicyKey(v4, 7, v4)})
	got = create(dialect.Of(announced, &regentv1.PeerSpec{ColorEncoding: regentv1.ColorEncoding_COLOR_ENCODING_CISCO}), v4, 0x102)
	equal(t, "as its Peer says", []any{got.Vendor, len(got.Associations)}, []any{ranked, 0})
	equal(t, "the source in another family", create(profile(standard), v6, 0).EndPoints.Source, netip.IPv6Unspecified())
}

func TestUpdate(t *testing.T) {
	var values pathcomp.Values
	values.Set(pathcomp.Delay, 800)
	bound := pcep.Metric{Type: pcep.MetricDelay, Bound: true, Value: 5000}
	lsp := &lspdb.LSP{ID: 3, AdminUp: true, Details: &lspdb.Details{Setup: pcep.SetupSR, Attributes: pcep.Attributes{Metrics: []pcep.Metric{bound, {Type: pcep.MetricDelay, Value: 1}}}}}
	update := func(d regentv1.Dialect) pcep.Update {
		order := dialect.Order{Change: lspdb.Change{Op: lspdb.Update, Setup: pcep.SetupSR}, LSP: lsp, Path: pathcomp.Path{Values: values}}
		return profile(d).Message(order, 1).(*pcep.PCUpd).Updates[0]
	}
	equal(t, "the metrics", update(standard).Attributes.Metrics, []pcep.Metric{bound, {Type: pcep.MetricDelay, Value: 800}})
	equal(t, "the reported value", lsp.Attributes.Metrics[1].Value, float32(1))
	equal(t, "what may be FRR gets", update(auto).Attributes, pcep.Attributes{})
	equal(t, "the LSP", update(standard).LSP, pcep.LSP{ID: 3, Delegate: true, Administrative: true})

	lsp.AdminUp = false
	equal(t, "the A flag of a shut LSP", update(standard).LSP.Administrative, false)
	lsp.State = pcep.StateUp
	equal(t, "the A flag of one that carries traffic", update(standard).LSP.Administrative, true)
}

func TestConstraints(t *testing.T) {
	bound := func(t pcep.MetricType, value float32) pcep.Metric {
		return pcep.Metric{Type: t, Bound: true, Value: value}
	}
	metrics := func(all ...pcep.Metric) pcep.Attributes { return pcep.Attributes{Metrics: all} }
	for text, attributes := range map[string]pcep.Attributes{
		"": metrics(bound(pcep.MetricDelay, float32(math.Inf(1)))),
		"bounds {delay {nanos: 5000000} jitter {nanos: 200000} loss_percent: 0.1}": metrics(
			bound(pcep.MetricDelay, 5000), bound(pcep.MetricDelay, 1), bound(pcep.MetricDelayVariation, 200), bound(pcep.MetricLoss, 0.1)),
		"objectives {metric: METRIC_TE} bounds {hops: 3 sid_depth: 2}": metrics(
			pcep.Metric{Type: pcep.MetricTE}, pcep.Metric{Type: pcep.MetricTE}, bound(pcep.MetricHops, 3), bound(pcep.MetricSIDDepth, 2)),
		"objective_function: OBJECTIVE_FUNCTION_MIN_LOSS": {OF: &pcep.OF{Code: pcep.OFMinLoss}},
		"bandwidth_bps: 8000000":                          {Bandwidth: &pcep.Bandwidth{BytesPerSecond: 1e6}},
		`affinities {exclude_any: ["0", "31"] include_all: "1"} setup_priority: 0 hold_priority: 0`: {LSPA: &pcep.LSPA{ExcludeAny: 1<<31 | 1, IncludeAll: 2}},
		"local_protection: LOCAL_PROTECTION_PROTECTED_MANDATORY setup_priority: 5 hold_priority: 5": {
			LSPA: &pcep.LSPA{LocalProtection: true, EnforceProtection: true, SetupPriority: 2, HoldingPriority: 5},
		},
		"objectives {metric: METRIC_USER_DEFINED user_metric: 200} bounds {min_delay {nanos: 7000} bandwidth_metric: 9}": metrics(
			pcep.Metric{Type: 200}, bound(22, 7), bound(24, 9)),
		"max_utilization {link_percent: 60 reserved_percent: 0.1}": {BUs: []pcep.BU{{Type: 1, Percent: 60}, {Type: 1, Percent: 5}, {Type: 2, Percent: 0.1}}},
		`waypoints {node: "192.0.2.1" strict: true} waypoints {node: "2001:db8::1"}`: {IRO: &pcep.Route{Hops: []pcep.Hop{
			&pcep.PrefixHop{Prefix: netip.PrefixFrom(v4, 32)}, &pcep.PrefixHop{Prefix: netip.PrefixFrom(v6, 128), Loose: true},
		}}},
		`exclusions {node: "192.0.2.1"} exclusions {interface_address: "192.0.2.0/24"} exclusions {srlg: 7 best_effort: true}`: {XRO: &pcep.XRO{Exclusions: []pcep.Exclusion{
			&pcep.PrefixExclusion{Prefix: netip.PrefixFrom(v4, 32), Attribute: pcep.ExcludeNode}, &pcep.PrefixExclusion{Prefix: netip.PrefixFrom(v4, 24)},
			&pcep.SRLGExclusion{SRLG: 7, Desired: true}, &pcep.ASExclusion{AS: 64496, Desired: true},
		}}},
	} {
		want := new(regentv1.PathSpec)
		if err := prototext.Unmarshal([]byte("setup_type: SETUP_TYPE_SR_MPLS "+text), want); err != nil {
			t.Fatal(err)
		}
		if got, err := profile(standard).Reported(&lspdb.LSP{Details: &lspdb.Details{Setup: pcep.SetupSR, Attributes: attributes}}); err != nil || !proto.Equal(got, want) {
			t.Errorf("got {%v}, %v; want {%s}", got, err, text)
		}
	}
}

func TestUnsupportedConstraints(t *testing.T) {
	codeOf := func(_ *regentv1.PathSpec, err error) pcep.ErrorCode {
		if unsupported, ok := errors.AsType[*dialect.Unsupported](err); ok {
			return unsupported.Code
		}
		return 0
	}
	nan := float32(math.NaN())
	for _, flags := range []pcep.ObjectFlags{{}, mandatory} {
		metric := func(t pcep.MetricType, value float32) pcep.Attributes {
			return pcep.Attributes{Metrics: []pcep.Metric{{ObjectFlags: flags, Type: t, Bound: true, Value: value}}}
		}
		for name, c := range map[string]struct {
			attributes pcep.Attributes
			want       pcep.ErrorCode
		}{
			"an unknown metric":       {metric(100, 1), pcep.CodeUnsupportedParameter},
			"a P2MP metric":           {metric(pcep.MetricP2MPLoss, 1), pcep.CodeUnsupportedConstraint},
			"a negative bound":        {metric(pcep.MetricDelay, -1), pcep.CodeUnsupportedParameter},
			"a bound that is NaN":     {metric(pcep.MetricDelay, nan), pcep.CodeUnsupportedParameter},
			"a bandwidth that is NaN": {pcep.Attributes{Bandwidth: &pcep.Bandwidth{ObjectFlags: flags, BytesPerSecond: nan}}, pcep.CodeUnsupportedParameter},
			"an objective function":   {pcep.Attributes{OF: &pcep.OF{ObjectFlags: flags, Code: pcep.OFMinCumulativeCost}}, pcep.CodeUnsupportedParameter},
			"a bare label in an IRO":  {pcep.Attributes{IRO: &pcep.Route{ObjectFlags: flags, Hops: pcep.LabelRoute(16).Hops}}, pcep.CodeUnsupportedParameter},
			"an excluded AS":          {pcep.Attributes{XRO: &pcep.XRO{ObjectFlags: flags, Exclusions: []pcep.Exclusion{&pcep.ASExclusion{AS: 64496}}}}, pcep.CodeUnsupportedParameter},
			"an unknown utilisation":  {pcep.Attributes{BUs: []pcep.BU{{ObjectFlags: flags, Type: 3}}}, pcep.CodeUnsupportedConstraint},
		} {
			equal(t, name+" in a report", codeOf(profile(standard).Reported(&lspdb.LSP{Details: &lspdb.Details{Setup: pcep.SetupSR, Attributes: c.attributes}})), c.want)
			if !flags.Mandatory {
				c.want = 0
			}
			request := &pcep.Request{RP: pcep.RP{SetupType: pcep.SetupSR}, Attributes: c.attributes}
			equal(t, name+" in a request", codeOf(profile(standard).Requested(request)), c.want)
		}
	}
}
