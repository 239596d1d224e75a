package reconcile

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/association"
	"github.com/regent-pce/regent/internal/booking"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/dialect"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/pkg/pcep"
)

func apart(d *regentv1.Disjointness) pathcomp.Apart {
	return pathcomp.Apart{Node: d.GetNode(), SRLG: d.GetSrlg(), Loose: d.GetLoose()}
}

// intentGroup returns the intents that name a disjoint group. Those that have no path and cannot be given one are left out.
func (p *planner) intentGroup(named *regentv1.DisjointGroup, gm *groupMemory) group {
	g := group{rule: apart(named.GetDisjoint())}
	for intent := range p.State.IntentsIn(named.GetName()) {
		id, router := identity{key: booking.Key{Name: intent.ID}}, p.Router(intent.Route.Router)
		if router.Away() != "" {
			if m, known := gm.lastInstalled(id); known {
				g.members = append(g.members, m)
			}
			continue
		}
		view := p.viewOf(router, intent)
		m := member{identity: id, traits: p.traitsOf(view, false), subject: subject{spec: intent.Resource.GetSpec(), installed: routeOf(view.LSP)}}
		m.shortestFirst, m.msd = m.spec.GetDisjointGroup().GetShortestFirst(), router.Profile.Setup(dialect.SetupOf(m.spec)).MSD
		r, err := p.ruleIntent(intent, router)
		if err == nil {
			m.spec = r.steps[0].spec
		}
		m.bandwidth, _ = bandwidthOf(new(Memory), router, view.LSP, m.spec)
		stuck := err != nil || router.Observe || (view.LSP == nil && router.Profile.CannotCreate(dialect.SetupOf(m.spec), intent.Route.Endpoint) != "")
		if m.fixed = m.fixed || stuck; !m.fixed || len(m.installed) > 0 {
			g.members = append(g.members, m)
		}
	}
	return g
}

// viewOf returns the view of an intent's working LSP.
func (w *World) viewOf(router *Router, intent *desired.Intent) View {
	for claim := range w.State.ClaimsOf(intent.ID) {
		if claim.Serves(intent) && claim.Slot == "" && !claim.Gone() {
			if view := router.View(claim.Name, w.Now); view.LSP == nil || Fits(claim, router, view.LSP) {
				return view
			}
		}
	}
	return View{}
}

// A Membership is an LSP that a router has reported in a group.
type Membership struct {
	Router *Router
	View
	Place *pcep.Association
}

// Members returns a group's members, by router and name.
func (w *World) Members(key pcep.AssociationKey, routers []*Router) (members []Membership) {
	for _, router := range routers {
		var names []string
		for s := range router.synced() {
			for _, lsp := range s.LSPs.Members(key) {
				names = append(names, lsp.Name)
			}
		}
		slices.Sort(names)
		for _, name := range slices.Compact(names) {
			if view := router.View(name, w.Now); view.LSP.Group(key) != nil {
				members = append(members, Membership{router, view, view.LSP.Group(key)})
			}
		}
	}
	return members
}

func stricter(a, b pathcomp.Apart) pathcomp.Apart {
	return pathcomp.Apart{Node: a.Node || b.Node, SRLG: a.SRLG || b.SRLG, Loose: a.Loose && b.Loose}
}

// peersOf returns the members of those groups that keep LSPs apart, once for each, and the rule.
// A protection group by itself asks for different links where it can have them (RFC 8745 section 5).
func (w *World) peersOf(router *Router, groups []pcep.Association) (members []Membership, rule pathcomp.Apart) {
	rule.Loose = true
	for _, a := range groups {
		switch a.Type {
		case pcep.AssociationProtection:
			members = append(members, w.Members(a.AssociationKey, []*Router{router})...)
		case pcep.AssociationDisjoint:
			members = append(members, w.Members(a.AssociationKey, w.Routers())...)
		}
	}
	insist := func(a *pcep.Association) {
		if d := a.Disjointness; d != nil && a.Type == pcep.AssociationDisjoint {
			rule = stricter(rule, pathcomp.Apart{Node: d.Node, SRLG: d.SRLG, Loose: !d.Strict})
		}
	}
	for i := range groups {
		insist(&groups[i])
	}
	for _, m := range members {
		insist(m.Place)
	}
	return members, rule
}

// tieName names a group in the whole network. A protection group's members share a headend.
func tieName(router netip.Addr, key pcep.AssociationKey) string {
	if key.Type == pcep.AssociationProtection {
		return key.String() + " on " + router.String()
	}
	return key.String()
}

// role returns what an LSP's groups make of it. In two of a type, it is kept apart from everyone in its set.
func role(router netip.Addr, groups []pcep.Association) (t traits) {
	several := false
	for _, a := range groups {
		switch a.Type {
		case pcep.AssociationProtection:
			t.protecting, several = association.Protects(&a), several || t.ties.Protection != ""
			t.ties.Protection, t.ties.Protecting = tieName(router, a.AssociationKey), t.protecting
		case pcep.AssociationDisjoint:
			t.shortestFirst, several = a.Disjointness != nil && a.Disjointness.ShortestFirst, several || t.ties.Disjoint != ""
			t.ties.Disjoint = tieName(router, a.AssociationKey)
		}
	}
	if several {
		t.ties = pathcomp.Ties{}
	}
	return t
}

func placesOf(lsp *lspdb.LSP) (protection, disjoint *pcep.Association) {
	return lsp.GroupOf(pcep.AssociationProtection), lsp.GroupOf(pcep.AssociationDisjoint)
}

// routerGroup returns every LSP that routers have tied to one of their own, at first hand or
// through others, working LSPs first. Each of them finds the same group, and the same name.
func (p *planner) routerGroup(router *Router, view View) (g group, name string) {
	g.rule.Loose = true
	visited, seen := map[string]bool{}, map[identity]bool{}
	for queue := []Membership{{Router: router, View: view}}; len(queue) > 0; queue = queue[1:] {
		var fresh []pcep.Association
		for _, a := range queue[0].LSP.Groups() {
			if !keepsApart(a) {
				continue
			}
			if tie := tieName(queue[0].Router.ID, a.AssociationKey); !visited[tie] {
				visited[tie], fresh, g.protection = true, append(fresh, a), g.protection || a.Type == pcep.AssociationProtection
			}
		}
		peers, rule := p.peersOf(queue[0].Router, fresh)
		g.rule = stricter(g.rule, rule)
		for _, peer := range peers {
			if seen[peer.identity()] {
				continue
			}
			seen[peer.identity()], queue = true, append(queue, peer)
			if m := p.memberOf(peer); m.spec != nil && (!m.fixed || len(m.installed) > 0) {
				g.members = append(g.members, m)
			}
		}
	}
	slices.SortFunc(g.members, func(a, b member) int {
		return cmp.Or(cmp.Compare(rank(a.protecting), rank(b.protecting)), a.key.Router.Compare(b.key.Router), cmp.Compare(a.key.Name, b.key.Name))
	})
	if len(visited) > 0 {
		name = slices.Min(slices.Collect(maps.Keys(visited)))
	}
	return g, name
}

func (m Membership) identity() identity {
	return identity{key: booking.Key{Router: m.Router.ID, Name: m.LSP.Name}}
}

func rank(is bool) int {
	if is {
		return 1
	}
	return 0
}

// memberOf has no spec if not even the LSP's ends are known.
func (p *planner) memberOf(peer Membership) member {
	router, lsp := peer.Router, peer.LSP
	protection, _ := placesOf(lsp)
	m := member{identity: peer.identity(), traits: role(router.ID, lsp.Groups())}
	moving := p.traitsOf(peer.View, association.Protects(protection) && protection.Protection.Secondary)
	m.fixed, m.motion = moving.fixed, moving.motion
	_, own := Owner(p.State, router, lsp)
	r, err := p.ruleDelegated(router, peer.View, new(Memory))
	if m.fixed = m.fixed || own || err != nil || (router.Observe && lsp.HasPath() && m.key != p.key); err == nil {
		m.subject = delegatedSubject(router, lsp, r)
	} else if endpoint := p.endpointOf(router, lsp, new(Memory)); endpoint != "" && router.Node != "" {
		m.subject = subject{spec: &regentv1.PathSpec{Headend: router.Node, Endpoint: endpoint, SetupType: dialect.SetupName(lsp.Setup)}, installed: lsp.Route}
	}
	return m
}

// statusOf returns a disjoint group's association with what has been achieved of what it asks (RFC 8800 section 5.2).
func statusOf(a *pcep.Association, achieved pcep.Disjointness) []pcep.Association {
	if a == nil || a.Disjointness == nil {
		return nil
	}
	asked := a.Disjointness
	status := &pcep.Disjointness{
		Link: asked.Link && achieved.Link, Node: asked.Node && achieved.Node, SRLG: asked.SRLG && achieved.SRLG, ShortestFirst: achieved.ShortestFirst,
	}
	return []pcep.Association{{AssociationKey: a.AssociationKey, Disjointness: asked, DisjointnessStatus: status}}
}

// Rules returns what the associations of a router's LSP, or of its request, are judged by. others lists a group's other members.
func Rules(state *desired.State, router *Router, source netip.Addr, others func(pcep.AssociationKey) []association.Member) association.Rules {
	return association.Rules{
		Announced: router.Profile.Announces, Others: others, Source: source, MaxWorking: router.Profile.MaxWorking,
		Parameters: func(a pcep.Association) error {
			_, err := useOf(state, a)
			return err
		},
	}
}
