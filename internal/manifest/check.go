package manifest

import (
	"errors"
	"net/netip"
	"regexp"
	"strings"

	"buf.build/go/protovalidate"
	"google.golang.org/protobuf/proto"

	"github.com/regent-pce/regent/internal/invalid"
	"github.com/regent-pce/regent/internal/ted"
	"github.com/regent-pce/regent/internal/ted/bgpls"
	"github.com/regent-pce/regent/pkg/policy"
)

var resourceID = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,55}$`)

// A claim is something that only one resource may have.
type claim struct {
	name              string
	prefix            netip.Prefix
	headend, endpoint string
	color             uint32
}

// check finds what the server would refuse whatever it holds, so that a file
// sent in several batches is not refused halfway.
func (p *parser) check(d Document) {
	var faults invalid.Fields
	claimOnce := func(c claim, field, what string) bool {
		line, taken := p.claimed[c]
		if taken {
			faults.Add(field, "%s on line %d", what, line)
		} else {
			p.claimed[c] = d.Line
		}
		return !taken
	}

	switch r := d.Resource; {
	case r.GetIntent() != nil:
		intent, spec := r.GetIntent(), r.GetIntent().GetSpec()
		checkName(&faults, intent.GetName(), intentPrefix)
		checkRules(&faults, intent)
		if len(faults) == 0 && claimOnce(claim{name: intent.GetName()}, "name", "the intent is already defined") && len(spec.GetEndpoints()) == 0 {
			claimOnce(claim{headend: spec.GetHeadend(), endpoint: spec.GetEndpoint(), color: spec.GetColor()},
				"spec.color", "the same headend, endpoint and colour as the intent")
		}
	case r.GetPeer() != nil:
		peer := r.GetPeer()
		checkName(&faults, peer.GetName(), peerPrefix)
		checkRules(&faults, peer)
		prefix := checkPrefix(&faults, peer.GetSpec().GetPrefix())
		if len(faults) == 0 && claimOnce(claim{name: peer.GetName()}, "name", "the peer is already defined") {
			claimOnce(claim{prefix: prefix}, "spec.prefix", "the same prefix as the peer")
		}
	case r.GetBgpPeer() != nil:
		checkName(&faults, r.GetBgpPeer().GetName(), bgpPeerPrefix)
		if checkRules(&faults, r.GetBgpPeer()); len(faults) == 0 {
			claimOnce(claim{name: r.GetBgpPeer().GetName()}, "name", "the BGP peer is already defined")
			_, err := bgpls.NewPeer(r.GetBgpPeer().GetSpec())
			faults.Merge("spec", err)
		}
	case r.GetDrain() != nil:
		checkName(&faults, r.GetDrain().GetName(), drainPrefix)
		if checkRules(&faults, r.GetDrain()); len(faults) == 0 {
			claimOnce(claim{name: r.GetDrain().GetName()}, "name", "the drain is already defined")
		}
	case r.GetPolicy() != nil:
		checkName(&faults, r.GetPolicy().GetName(), policyPrefix)
		if checkRules(&faults, r.GetPolicy()); len(faults) == 0 {
			claimOnce(claim{name: r.GetPolicy().GetName()}, "name", "the policy is already defined")
			_, err := policy.Compile(r.GetPolicy().GetSpec())
			faults.Merge("spec", err)
		}
	default:
		claimOnce(claim{name: topologyName}, "", "there is only one topology, and it is already defined")
		checkRules(&faults, r.GetTopology())
		_, err := ted.Build(r.GetTopology())
		faults.Merge("", err)
	}
	p.report(d, faults)
}

func (p *parser) report(d Document, faults invalid.Fields) {
	for _, fault := range faults {
		line, message := d.locate(fault.Path, fault.Cause)
		p.FaultAt(line, "%s", message)
	}
}

func checkName(faults *invalid.Fields, name, prefix string) {
	switch id, ok := strings.CutPrefix(name, prefix); {
	case id == "":
		faults.Add("name", "value is required")
	case !ok:
		faults.Add("name", "%q does not start with %q", name, prefix)
	case !resourceID.MatchString(id):
		faults.Add("name", `%q must be up to 56 letters, digits, ".", "_" and "-", starting with a letter or digit`, id)
	}
}

func checkPrefix(faults *invalid.Fields, s string) netip.Prefix {
	if address, err := netip.ParseAddr(s); err == nil {
		return netip.PrefixFrom(address, address.BitLen())
	}
	prefix, err := netip.ParsePrefix(s)
	if err != nil && s != "" {
		faults.Add("spec.prefix", "%q is neither an address nor a prefix such as 192.0.2.0/24", s)
	}
	return prefix.Masked()
}

// checkRules applies the rules that the API's definition carries.
func checkRules(faults *invalid.Fields, m proto.Message) {
	err := protovalidate.Validate(m)
	broken, ok := errors.AsType[*protovalidate.ValidationError](err)
	if !ok {
		faults.Merge("", err)
		return
	}
	for _, violation := range broken.Violations {
		faults.Add(protovalidate.FieldPathString(violation.Proto.GetField()), "%s", violation.Proto.GetMessage())
	}
}

func isAddress(s string) bool {
	_, err := netip.ParseAddr(s)
	return err == nil
}
