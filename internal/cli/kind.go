package cli

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/text"
)

// A kind is a *kindOf, whatever its message.
type kind interface {
	words() noun
	ids(ctx context.Context, c *client) ([]string, error)
	conditionNames() []string
	notFound(ctx context.Context, c *client, names ...string) error
	get(ctx context.Context, c *client, names []string, options getOptions) error
	describe(ctx context.Context, c *client, names []string, filter string) error
	wait(ctx context.Context, c *client, names []string, condition string) (met []string, err error)
}

var kinds = []kind{intents, policies, peers, bgpPeers, topology, nodes, links, overrides, drains, sessions, lsps, groups, pendingDeletes, events, replicas, controllerStatus}

// A noun is what a kind is called.
type noun struct{ singular, plural string }

func (n noun) words() noun { return n }

// ref returns the form that every command takes back.
func (n noun) ref(id string) string {
	return n.singular + "/" + id
}

func (n noun) count(count int) string {
	if count == 1 {
		return "1 " + n.singular
	}
	return fmt.Sprintf("%d %s", count, n.plural)
}

// A kindOf says how to read and show the resources of one type.
type kindOf[M proto.Message] struct {
	noun

	// id is the name that is shown, and aliases the others that are accepted.
	id      func(M) string
	aliases func(M) []string
	// key tells resources apart in a watch, where a deleted one has only its
	// resource name. The default is id.
	key func(M) string
	// unique refuses an alias that fits several resources.
	unique bool

	list  func(ctx context.Context, c *client, q query) ([]M, error)
	watch watcher[M] // nil to poll list
	// fetch reads one resource by its id. Without it, names are looked for in a list.
	fetch func(ctx context.Context, c *client, id string) (M, error)
	// complete, if set, reads in full a resource that a list has cut short.
	complete func(ctx context.Context, c *client, m M) (M, error)
	// narrow returns a filter that keeps at least the named resources.
	narrow func(names []string) string

	// pausable has get mention a pause.
	pausable bool
	columns  []column[M]
	details  func(*sheet, M)
	// algorithms, if set, adds how the Flexible Algorithms see a resource.
	algorithms func(*sheet, *election, M)
	// origins, if set, returns what adds where some resources' values, or their paths, came from.
	origins func(context.Context, *client, []M) (func(*sheet, M), error)
	// none, if set, explains an empty list.
	none func() string
	// asList returns the List response. It is nil for a kind of which there is one.
	asList func(items []M, stale bool) proto.Message
	// asResource is nil unless apply takes the kind.
	asResource func(M) *regentv1.Resource

	// conditions are what wait can wait for, the default first.
	conditions []condition[M]
	// standing says, after a wait has failed, how far a resource has come.
	standing func(M) string
	// reported marks what routers bring: one that is absent may yet come.
	reported bool
}

// A query says what to list or watch.
type query struct {
	filter string
	brief  bool // a table's worth is enough
}

func (k *kindOf[M]) keyOf(m M) string {
	if k.key != nil {
		return k.key(m)
	}
	return k.id(m)
}

// namesOf returns every name that selects m, once each.
func (k *kindOf[M]) namesOf(m M) []string {
	names := []string{k.id(m)}
	if k.aliases != nil {
		for _, alias := range k.aliases(m) {
			if alias != "" && !slices.Contains(names, alias) {
				names = append(names, alias)
			}
		}
	}
	return names
}

func (k *kindOf[M]) ids(ctx context.Context, c *client) ([]string, error) {
	items, err := k.list(ctx, c, query{brief: true})
	return mapSlice(items, k.id), err
}

func (k *kindOf[M]) narrowed(q query, names []string) query {
	if k.narrow != nil && len(names) > 0 {
		q.filter = k.narrow(names)
	}
	return q
}

// read returns the named resources, or without names all that q selects. Those
// that exist are returned even if others do not.
func (k *kindOf[M]) read(ctx context.Context, c *client, names []string, q query) ([]M, error) {
	items, err := k.find(ctx, c, names, q)
	if k.complete == nil || q.brief {
		return items, err
	}
	for i, m := range items {
		whole, failure := k.complete(ctx, c, m)
		if failure != nil {
			return nil, errors.Join(err, failure)
		}
		items[i] = whole
	}
	return items, err
}

func (k *kindOf[M]) find(ctx context.Context, c *client, names []string, q query) ([]M, error) {
	if len(names) == 0 {
		return k.list(ctx, c, q)
	}
	byName, err := k.index(ctx, c, names, q)
	if err != nil {
		return nil, err
	}
	var found []M
	var missing []string
	var errs []error
	for _, name := range names {
		switch matches := byName[name]; {
		case len(matches) == 0:
			missing = append(missing, name)
		case len(matches) > 1 && k.unique:
			errs = append(errs, listError(fmt.Sprintf("%q could be any of %s:", name, k.count(len(matches))), mapSlice(matches, k.id)))
		default:
			found = append(found, matches...)
		}
	}
	return found, errors.Join(append(errs, k.notFound(ctx, c, missing...))...)
}

// index returns resources by name, among them those with these names.
func (k *kindOf[M]) index(ctx context.Context, c *client, names []string, q query) (map[string][]M, error) {
	byName := make(map[string][]M)
	if k.fetch != nil {
		for _, name := range names {
			m, err := k.fetch(ctx, c, name)
			if err == nil {
				byName[name] = []M{m}
			} else if !hasCode(err, codes.NotFound) {
				return nil, err
			}
		}
		return byName, nil
	}
	items, err := k.list(ctx, c, k.narrowed(q, names))
	for _, m := range items {
		for _, name := range k.namesOf(m) {
			byName[name] = append(byName[name], m)
		}
	}
	return byName, err
}

// notFound returns the error for names that select nothing, or nil for no names.
func (k *kindOf[M]) notFound(ctx context.Context, c *client, names ...string) error {
	const few = 5
	if len(names) == 0 {
		return nil
	}
	if len(names) > few {
		return listError(k.count(len(names))+" not found:", names)
	}
	// A failure here costs only the suggestion.
	items, _ := k.list(ctx, c, query{brief: true})
	known := make(map[string]bool)
	for _, m := range items {
		for _, name := range k.namesOf(m) {
			known[name] = true
		}
	}
	return errors.Join(mapSlice(names, func(name string) error {
		hint := text.DidYouMean(name, maps.Keys(known))
		if k.asList == nil && len(items) == 1 {
			hint = fmt.Sprintf("; the only one is %q", k.id(items[0]))
		}
		return fmt.Errorf("%s %q not found%s", k.singular, name, hint)
	})...)
}

// anyOf returns a filter that keeps what has one of the values in field. It is
// empty, and so keeps everything, if the values are too many or hard to quote.
func anyOf(field string, values []string) string {
	const longest = 4096
	filter := strings.Join(mapSlice(values, func(v string) string { return field + ` = "` + v + `"` }), " OR ")
	if len(filter) > longest || strings.ContainsAny(text.Printable(strings.Join(values, "")), `"\`) {
		return ""
	}
	return filter
}

func findKind(word string) (kind, error) {
	fold := strings.NewReplacer("-", "", "_", "").Replace
	var known []string
	for _, k := range kinds {
		for _, name := range []string{k.words().singular, k.words().plural} {
			if strings.EqualFold(fold(word), fold(name)) {
				return k, nil
			}
			known = append(known, name)
		}
	}
	hint := text.DidYouMean(word, slices.Values(known))
	if hint == "" {
		hint = "; the kinds are " + strings.Join(plurals(kinds), ", ")
	}
	return nil, fmt.Errorf("unknown kind %q%s", word, hint)
}

func plurals(of []kind) []string {
	return mapSlice(of, func(k kind) string { return k.words().plural })
}

// A selection is what arguments say about one kind.
type selection struct {
	kind  kind
	names []string
}

// parseSelections reads "KIND [NAME...]" or "KIND/NAME...".
func parseSelections(args []string) ([]selection, error) {
	if len(args) == 0 {
		return nil, fmt.Errorf("name a kind: %s", strings.Join(plurals(kinds), ", "))
	}
	if !strings.Contains(args[0], "/") {
		k, err := findKind(args[0])
		if err != nil {
			return nil, err
		}
		if slices.Contains(args[1:], "") {
			return nil, errors.New("a name is empty")
		}
		return []selection{{k, mapSlice(args[1:], k.words().trim)}}, nil
	}
	var selections []selection
	for _, arg := range args {
		word, name, _ := strings.Cut(arg, "/")
		if name == "" {
			return nil, fmt.Errorf("%q is not a KIND/NAME; write KIND NAME... or KIND/NAME..., but not both", arg)
		}
		k, err := findKind(word)
		if err != nil {
			return nil, err
		}
		selections = addName(selections, k, name)
	}
	return selections, nil
}

func addName(selections []selection, k kind, name string) []selection {
	i := slices.IndexFunc(selections, func(s selection) bool { return s.kind == k })
	if i < 0 {
		return append(selections, selection{k, []string{name}})
	}
	selections[i].names = append(selections[i].names, name)
	return selections
}

// trim lets a name be given as the API writes it, or as "-o name" does.
func (n noun) trim(name string) string {
	return strings.TrimPrefix(strings.TrimPrefix(name, n.plural+"/"), n.singular+"/")
}
