package pce

import "time"

type alarm struct {
	work work
	at   time.Time
}

// alarms is a heap by time that can find each piece of work.
type alarms struct {
	list     []alarm
	position map[work]int
}

func (a *alarms) Len() int { return len(a.list) }

// Less leaves no tie to chance, since better paths that are due together may contend for bandwidth.
func (a *alarms) Less(i, j int) bool {
	x, y := &a.list[i], &a.list[j]
	if order := x.at.Compare(y.at); order != 0 {
		return order < 0
	}
	return x.work.compare(y.work) < 0
}

func (a *alarms) Swap(i, j int) {
	a.list[i], a.list[j] = a.list[j], a.list[i]
	a.position[a.list[i].work], a.position[a.list[j].work] = i, j
}

func (a *alarms) Push(x any) {
	a.position[x.(alarm).work] = len(a.list)
	a.list = append(a.list, x.(alarm))
}

func (a *alarms) Pop() any {
	last := a.list[len(a.list)-1]
	a.list = a.list[:len(a.list)-1]
	delete(a.position, last.work)
	return last
}
