//go:build linux

package chaos

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
)

type verb string

const (
	get    verb = "get"
	put    verb = "put"
	create verb = "create"
	swap   verb = "swap" // an update with an etag
	remove verb = "delete"
)

// An input is a call about one intent, whose state is the version last written, or "".
type input struct {
	verb              verb
	id                string
	version, expected string
}

type output struct {
	code    codes.Code
	version string
	stale   bool
}

// unknown reports whether a write may take effect at any later time, or never.
func (out output) unknown() bool {
	return out.code == codes.Unavailable || out.code == codes.DeadlineExceeded
}

// apply is the API as one machine that never fails would serve it.
func apply(state string, in input) (next string, out output) {
	switch {
	case state == "" && in.verb != put && in.verb != create:
		return state, output{code: codes.NotFound}
	case state != "" && in.verb == create:
		return state, output{code: codes.AlreadyExists}
	case in.verb == swap && state != in.expected:
		return state, output{code: codes.Aborted}
	case in.verb == get:
		return state, output{version: state}
	case in.verb == remove:
		return "", output{}
	}
	return in.version, output{version: in.version}
}

func describe(in input, out output) string {
	text := fmt.Sprintf("%s %s", in.verb, in.id)
	if in.verb != get && in.verb != remove {
		text += fmt.Sprintf(" %s>%s", in.expected, in.version)
	}
	if text += fmt.Sprintf(": %v %s", out.code, out.version); out.stale {
		text += " (stale)"
	}
	return text
}

// A register is an intent's version, and the failed writes that may yet take effect without anyone
// learning their versions. To leave each of those open until the end would double the search.
type register struct {
	version                string
	deletes, puts, creates int
	swappable              bool
}

// unseen is the version of every such write.
const unseen = "?"

func (r register) with(version string) register {
	r.version, r.swappable = version, r.swappable && version == r.version
	return r
}

func (r register) owing(in input) register {
	switch in.verb {
	case remove:
		r.deletes++
	case put:
		r.puts++
	case create:
		r.creates++
	default:
		r.swappable = r.swappable || r.version == in.expected
	}
	return r
}

// surprises returns what failed writes could make of the register.
func (r register) surprises() (all []register) {
	add := func(possible bool, version string, deletes, puts, creates int) {
		next := r.with(version)
		next.deletes, next.puts, next.creates = r.deletes-deletes, r.puts-puts, r.creates-creates
		if possible && min(next.deletes, next.puts, next.creates) >= 0 {
			all = append(all, next)
		}
	}
	add(true, "", 1, 0, 0)
	add(true, unseen, 0, 1, 0)
	add(r.version == "", unseen, 0, 0, 1)
	add(r.version != "", unseen, 1, 0, 1)
	add(r.swappable, unseen, 0, 0, 0)
	return all
}

// serve lets a failed write take effect only where an answer needs it, which is as late as it can.
func serve(state, anyIn, anyOut any) (next []any) {
	r, in, out := state.(register), anyIn.(input), anyOut.(output)
	if out.unknown() {
		return []any{r.owing(in)}
	}
	if version, want := apply(r.version, in); out == want {
		return []any{r.with(version)}
	}
	for _, other := range r.surprises() {
		if version, want := apply(other.version, in); out == want {
			next = append(next, other.with(version))
		}
	}
	return next
}

var model = (&porcupine.NondeterministicModel{
	Init: func() []any { return []any{register{}} }, Step: serve,
	DescribeOperation: func(in, out any) string { return describe(in.(input), out.(output)) },
}).ToModel()

// A history holds the calls that clients have made.
type history struct {
	specs sync.Map // by version

	mu                      sync.Mutex
	calls                   map[string][]porcupine.Operation // by intent
	answered, failed, stale int
}

// origin puts the times of calls on the monotonic clock.
var origin = time.Now()

// versionOf returns the version of an intent, provided that it has that version's spec.
func (h *history) versionOf(intent *regentv1.Intent) string {
	version := intent.GetLabels()[versionLabel]
	if spec, _ := h.specs.Load(version); intent != nil && (spec == nil || !proto.Equal(spec.(proto.Message), intent.GetSpec())) {
		return version + " with another spec"
	}
	return version
}

// add records a call that has just returned.
func (h *history) add(client int, start time.Time, in input, out output) {
	call := porcupine.Operation{ClientId: client, Input: in, Output: out, Call: int64(start.Sub(origin)), Return: int64(time.Since(origin))}
	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case out.stale:
		h.stale++
		return
	case out.unknown():
		if h.failed++; in.verb == get {
			return
		}
		call.Return = math.MaxInt64
	default:
		h.answered++
	}
	if h.calls == nil {
		h.calls = map[string][]porcupine.Operation{}
	}
	h.calls[in.id] = append(h.calls[in.id], call)
}

func (h *history) String() string {
	return fmt.Sprintf("%d calls were answered, %d were stale and %d failed", h.answered, h.stale, h.failed)
}

// check finds the intents whose calls are not linearizable, and draws them in dir.
func (h *history) check(dir string) (findings []string) {
	for id, calls := range h.calls {
		if result, info := porcupine.CheckOperationsVerbose(model, withHindsight(calls), time.Minute); result != porcupine.Ok {
			file := filepath.Join(dir, id+".html")
			if err := porcupine.VisualizePath(model, info, file); err != nil {
				file = err.Error()
			}
			findings = append(findings, fmt.Sprintf("Porcupine's verdict on the calls about %s is %q: %s", id, result, file))
		}
	}
	return findings
}

// withHindsight has a failed write whose version was seen succeed at some time, and the others end at once.
func withHindsight(calls []porcupine.Operation) []porcupine.Operation {
	seen := map[string]bool{}
	for _, call := range calls {
		seen[call.Output.(output).version], seen[call.Input.(input).expected] = true, true
	}
	calls = slices.Clone(calls)
	for i, call := range calls {
		switch in := call.Input.(input); {
		case !call.Output.(output).unknown():
		case in.verb != remove && seen[in.version]:
			calls[i].Output = output{version: in.version}
		default:
			calls[i].Return = call.Call
		}
	}
	return calls
}

func TestHistoryCheck(t *testing.T) {
	type call struct {
		input
		output
	}
	wrote := func(version string) call { return call{input{verb: put, version: version}, output{version: version}} }
	read := func(version string) call { return call{input{verb: get}, output{version: version}} }
	mayHaveWritten := call{input{verb: put, version: "2"}, output{code: codes.Unavailable}}
	mayHaveDeleted, absent := call{input{verb: remove}, output{code: codes.Unavailable}}, call{input{verb: get}, output{code: codes.NotFound}}
	many := slices.Repeat([]call{mayHaveDeleted, mayHaveWritten}, 100)
	for name, test := range map[string]struct {
		calls []call
		wrong bool
	}{
		"a lost write":             {[]call{wrote("1"), {input{verb: get}, output{code: codes.NotFound}}}, true},
		"an old read":              {[]call{wrote("1"), wrote("2"), read("1")}, true},
		"an old read that says so": {[]call{wrote("1"), wrote("2"), {input{verb: get}, output{version: "1", stale: true}}}, false},
		"an ignored etag":          {[]call{wrote("1"), wrote("2"), {input{verb: swap, expected: "1", version: "3"}, output{version: "3"}}}, true},
		"a failed write, late":     {[]call{wrote("1"), mayHaveWritten, read("1"), read("2")}, false},
		"a failed write, unseen":   {[]call{mayHaveWritten, {input{verb: remove}, output{}}}, false},
		"a failed delete, late":    {[]call{mayHaveDeleted, absent, wrote("1"), absent}, false},
		"a failed delete, twice":   {[]call{mayHaveDeleted, wrote("1"), absent, wrote("3"), absent}, true},
		"one of many failures":     {append(many, absent, call{input{verb: remove}, output{}}, wrote("1"), absent), false},
		"a failed write, twice":    {[]call{mayHaveWritten, read("2"), wrote("3"), read("2")}, true},
	} {
		var h history
		for _, c := range test.calls {
			h.add(0, time.Now(), c.input, c.output)
		}
		if findings := h.check(t.TempDir()); (len(findings) > 0) != test.wrong {
			t.Errorf("%s: the findings are %q", name, findings)
		}
	}
}
