package reconcile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/association"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/pathspec"
	"github.com/regent-pce/regent/pkg/pcep"
	"github.com/regent-pce/regent/pkg/policy"
)

// A ruling is what a spec comes to under its policies.
type ruling struct {
	own *regentv1.PathSpec
	// constraining names the policies that have added to it.
	constraining []string
	// steps are what to try, in order. The first gives up nothing.
	steps []step
}

type step struct {
	spec    *regentv1.PathSpec
	relaxed []policy.Relaxation
}

// rule applies policies to a spec. The constraints in insisted are never given up.
func rule(spec, insisted *regentv1.PathSpec, uses []policy.Use, subject policy.Subject) (*ruling, error) {
	r := &ruling{own: spec, steps: []step{{spec: spec}}}
	if len(uses) == 0 {
		return r, nil
	}
	result, err := policy.Apply(spec, uses, subject)
	if err != nil {
		return nil, err
	}
	r.constraining, r.steps[0].spec = result.Constraining, result.Spec
	for _, relaxation := range result.Relax {
		if last := r.steps[len(r.steps)-1]; insisted == nil || proto.Equal(insisted, relaxation.Remove(insisted)) {
			r.steps = append(r.steps, step{relaxation.Remove(last.spec), append(slices.Clip(last.relaxed), relaxation)})
		}
	}
	return r, nil
}

// policySubject takes a router that may be nil.
func policySubject(router *Router, name string) policy.Subject {
	if router == nil {
		return policy.Subject{Name: name}
	}
	return policy.Subject{
		Name: name, Router: router.ID, Node: router.Node,
		Peer: strings.TrimPrefix(router.Peer.GetName(), desired.PeerPrefix), PeerLabels: router.Peer.GetLabels(),
	}
}

func (w *World) ruleIntent(intent *desired.Intent, router *Router) (*ruling, error) {
	spec := intent.Resource.GetSpec()
	if len(spec.GetPolicies()) == 0 {
		return rule(spec, nil, nil, policy.Subject{})
	}
	uses, err := w.State.Uses(spec)
	if err != nil {
		return nil, plain(err)
	}
	subject := policySubject(router, intent.ID)
	subject.Intent, subject.Labels, subject.Router = true, intent.Resource.GetLabels(), intent.Route.Router
	if node, known := w.Engine.Topology().NodeAt(subject.Router); known {
		subject.Node = w.Engine.Topology().Node(node).Name
	}
	return rule(spec, nil, uses, subject)
}

// ruleRouters is for what a router asks for itself, in these groups.
func ruleRouters(state *desired.State, router *Router, name string, spec *regentv1.PathSpec, setup pcep.SetupType, asked pcep.Attributes, groups []pcep.Association) (*ruling, error) {
	var uses []policy.Use
	for _, a := range groups {
		if a.Type == pcep.AssociationPolicy {
			use, err := useOf(state, a)
			if err != nil {
				return nil, err
			}
			uses = append(uses, use)
		}
	}
	if len(uses) == 0 {
		return rule(spec, nil, nil, policy.Subject{})
	}
	return rule(spec, router.Profile.Insisted(setup, pathspec.IsTree(spec), asked), uses, policySubject(router, name))
}

// useOf reads a policy association (RFC 9005 sections 4 and 5.1).
func useOf(state *desired.State, a pcep.Association) (policy.Use, error) {
	stored := state.PolicyOf(association.ID(a.AssociationKey))
	if stored == nil {
		return policy.Use{}, &association.Refusal{Code: pcep.CodeUnknownAssociation, Reason: "no Policy is the group " + a.String()}
	}
	parameters, err := stored.Compiled.Decode(a.Parameters)
	if err != nil {
		refusal := &association.Refusal{Code: pcep.CodeUnacceptablePolicyParameters, Reason: fmt.Sprintf("policy %q: %v", stored.ID, err)}
		if errors.Is(err, policy.ErrUnexpectedParameters) {
			refusal.Code = pcep.CodeUnexpectedPolicyParameters
		}
		return policy.Use{}, &policy.Error{Policies: []string{stored.ID}, Err: refusal}
	}
	return policy.Use{Name: stored.ID, Policy: stored.Compiled, Parameters: parameters}, nil
}

// Parameters returns those of a policy association, or nil if they cannot be read.
func Parameters(state *desired.State, a pcep.Association) map[string]string {
	use, _ := useOf(state, a)
	return use.Parameters
}

// policyGroups returns the associations that carry a spec's policies to its router.
func (w *World) policyGroups(spec *regentv1.PathSpec) (groups []pcep.Association) {
	for _, reference := range spec.GetPolicies() {
		stored := w.State.Policy(reference.GetName())
		if stored == nil {
			continue
		}
		a := pcep.Association{AssociationKey: association.Key(pcep.AssociationPolicy, stored.Resource.GetSpec().GetAssociation())}
		a.Parameters, _ = stored.Compiled.Encode(reference.GetParameters()) // they were checked when stored
		for _, vendor := range reference.GetVendorInformation() {
			a.Vendor = append(a.Vendor, pcep.VendorTLV{Enterprise: vendor.GetEnterprise(), Data: vendor.GetData()})
		}
		groups = append(groups, a)
	}
	return groups
}

// policiesIn returns the policies that an error blames.
func policiesIn(err error) []string {
	if failure, ok := errors.AsType[*policy.Error](err); ok {
		return failure.Policies
	}
	return nil
}

// refusalCode returns the PCEP error for a ruling's. Policies that conflict or deny are groups that cannot be joined.
func refusalCode(err error) pcep.ErrorCode {
	if code := association.CodeOf(err); code != 0 || err == nil {
		return code
	}
	return pcep.CodeCannotJoin
}

// Conflicted reports whether a reported LSP's policies, each of which is in order, cannot be had together or deny it.
func Conflicted(state *desired.State, router *Router, lsp *lspdb.LSP) bool {
	spec, _ := router.Profile.Reported(lsp)
	nameEnds(spec, router, lsp)
	_, err := ruleRouters(state, router, lsp.Name, spec, lsp.Setup, lsp.Attributes, lsp.Groups())
	return refusalCode(err) == pcep.CodeCannotJoin
}

func isNoPath(err error) bool {
	_, is := errors.AsType[*pathcomp.NoPathError](err)
	return is
}

// chooseRuled gives up constraints one by one, as far as the policies allow, until there
// is a path, or one to every leaf. It leaves in lsp the spec that this meets.
func (p *planner) chooseRuled(m *Memory, lsp *subject, r *ruling) choice {
	c := p.rescue(m, lsp, r, p.relax(m, lsp, r))
	if isNoPath(c.err) && len(r.constraining) > 0 {
		waits, free := p.plan.Waits, subject{spec: r.own, msd: lsp.msd}
		if p.choose(m.variant("without policies"), free).err == nil {
			c.blamed, c.err = r.constraining, r.blame(c.err)
		}
		p.plan.Waits = waits
	}
	return c
}

func (p *planner) relax(m *Memory, lsp *subject, r *ruling) choice {
	if pathspec.IsTree(lsp.spec) {
		return p.relaxTree(m, lsp, r)
	}
	return p.relaxPath(m, lsp, r)
}

func (r *ruling) blame(err error) error {
	return fmt.Errorf("%w, under the policy %s", err, strings.Join(r.constraining, " and "))
}

func (p *planner) relaxPath(m *Memory, lsp *subject, r *ruling) choice {
	c := p.choose(m, *lsp)
	for i := 1; i < len(r.steps) && isNoPath(c.err); i++ {
		easier, memory := *lsp, m.variant(fmt.Sprint("relaxed ", i))
		easier.spec, memory.Urged = r.steps[i].spec, memory.Urged || m.Urged
		if relaxed := p.choose(memory, easier); relaxed.err == nil {
			c, *lsp, m.Urged = relaxed, easier, false
			c.relaxed, c.sacrifices = r.steps[i].sacrifices()
		}
	}
	return c
}

// sacrifices names what a step gives up, and has that as the end of a sentence.
func (s step) sacrifices() (names []string, words string) {
	var each []string
	for _, r := range s.relaxed {
		names, each = append(names, r.Name), append(each, fmt.Sprintf("%s (policy %s)", r.Name, r.Policy))
	}
	if len(each) == 0 {
		return nil, ""
	}
	return names, ", having given up " + strings.Join(each, " and ")
}
