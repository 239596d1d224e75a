package main

import "testing"

func TestHeadroom(t *testing.T) {
	const mebibyte = 1 << 20
	for live, want := range map[uint64]uint64{10: 40, 100: 128, 300: 300, 600: 168, 700: 175, 4000: 1000} {
		if got := headroom(live*mebibyte) / mebibyte; got != want {
			t.Errorf("%d MiB may grow by %d, want %d", live, got, want)
		}
	}
}
