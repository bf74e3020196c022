package scarecrow

import (
	"encoding/json"
	"fmt"
)

// A Key holds a plan's id, if it has one. In JSON it is a number or a string.
type Key struct {
	kind    idKind
	integer int64
	text    string
}

type idKind uint8

const (
	noID idKind = iota
	integerID
	textID
)

// WithID names the plan. Give every plan a unique id, or none. Plans without are numbered from 1.
func (p Plan) WithID(id int64) Plan {
	p.Key = Key{kind: integerID, integer: id}
	return p
}

// WithTextID is like [Plan.WithID], for text such as a UUID. It must not be empty.
func (p Plan) WithTextID(id string) Plan {
	p.Key = Key{kind: textID, text: id}
	return p
}

// ID returns the plan's id, if it has one that is an integer.
func (p Plan) ID() (id int64, ok bool) { return p.Key.integer, p.Key.kind == integerID }

// TextID returns the plan's id, if it has one that is text.
func (p Plan) TextID() (id string, ok bool) { return p.Key.text, p.Key.kind == textID }

// MarshalJSON gives null if there is no id.
func (k Key) MarshalJSON() ([]byte, error) {
	return json.Marshal([...]any{noID: nil, integerID: k.integer, textID: k.text}[k.kind])
}

// UnmarshalJSON takes a string as text, even if it has only digits.
func (k *Key) UnmarshalJSON(data []byte) error {
	var read Key
	switch {
	case string(data) == "null":
	case json.Unmarshal(data, &read.integer) == nil:
		read.kind = integerID
	case json.Unmarshal(data, &read.text) == nil:
		read.kind = textID
	default:
		return fmt.Errorf("the id %.40q is neither a 64-bit integer nor a string", data)
	}
	*k = read
	return nil
}

// GobEncode lets encoding/gob take a plan.
func (k Key) GobEncode() ([]byte, error) { return k.MarshalJSON() }

// GobDecode reverses [Key.GobEncode].
func (k *Key) GobDecode(data []byte) error { return k.UnmarshalJSON(data) }
