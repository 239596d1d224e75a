package desired

import (
	"strings"
	"testing"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
)

func TestDrainIDsAreValidAndDistinct(t *testing.T) {
	long := strings.Repeat("x", 200)
	names := []string{"a", "a.b", "a-b", "a b", "b", "b.1", "1", "one-way", "Zürich", "Zärich", "東京", long + "1", long + "2"}
	seen := map[string]*regentv1.DrainSpec{}
	add := func(spec *regentv1.DrainSpec) {
		id := DrainID(spec)
		if err := checkID(id); err != nil || seen[id] != nil {
			t.Errorf("{%v} gets %q, as does {%v}: %v", spec, id, seen[id], err)
		}
		seen[id] = spec
	}
	for i, a := range names {
		add(&regentv1.DrainSpec{Node: a})
		for _, b := range names[:i] {
			for index := range uint32(2) {
				there, back := &regentv1.LinkId{FromNode: a, ToNode: b, Index: index}, &regentv1.LinkId{FromNode: b, ToNode: a, Index: index}
				add(&regentv1.DrainSpec{Link: there})
				add(&regentv1.DrainSpec{Link: there, OneWay: true})
				add(&regentv1.DrainSpec{Link: back, OneWay: true})
				if seen[DrainID(&regentv1.DrainSpec{Link: back})].GetLink() != there {
					t.Errorf("{%v} has another ID than its reverse", back)
				}
			}
		}
	}
}
