// A browser for the libraries of the papers' suites. It is analysed in front of them, and never run.
// What it offers is certain, so that feature detection is decided. What the page holds is not: one object stands for all
// the elements, and `Math.random` for whatever depends on the markup.
(function (window) {
  const flag = () => Math.random() < 0.5;
  const number = () => Math.random();
  const count = () => Date.now();
  const text = () => JSON.stringify(JSON.parse(`${Math.random()}`)) ?? '';
  const tagName = (any = text()) => (any === '' ? 'P' : any);
  const orNull = (value) => (flag() ? value : null);
  const nothing = () => {};

  /** One object that stands for many, so that a write to it adds to what it holds. */
  function many(make) {
    let made;
    do made = make();
    while (flag());
    return made;
  }

  /** Each key lists names. A write to one of these properties changes nothing that a read could tell. */
  function readers(object, getters) {
    for (const [names, get] of Object.entries(getters)) {
      for (const name of names.split(' ')) Object.defineProperty(object, name, { get, set: nothing, configurable: true });
    }
  }

  function methods(object, functions) {
    for (const [names, value] of Object.entries(functions)) {
      for (const name of names.split(' ')) Object.defineProperty(object, name, { value, writable: true, configurable: true });
    }
  }

  function kind(name, parent = Object) {
    window[name] = function () {};
    Object.setPrototypeOf(window[name].prototype, parent.prototype);
    return window[name];
  }

  const EventTarget = kind('EventTarget');
  const Node = kind('Node', EventTarget);
  const Element = kind('Element', Node);
  const HTMLElement = kind('HTMLElement', Element);
  const [Document, Text, Fragment] = [kind('Document', Node), kind('Text', Node), kind('DocumentFragment', Node)];
  const [NodeList, Attr, Style, Event] = [kind('NodeList'), kind('Attr'), kind('CSSStyleDeclaration'), kind('Event')];
  for (const tag of ['Div', 'Form', 'Input', 'Select', 'TextArea', 'Button']) {
    kind(`HTML${tag}Element`, HTMLElement);
    window[`HTML${tag.toUpperCase()}Element`] = undefined;
  }
  const Request = kind('XMLHttpRequest', EventTarget);

  const document = new Document();
  const [element, textNode, fragment] = [many(() => new HTMLElement()), many(() => new Text()), many(() => new Fragment())];
  const [attribute, style, event] = [many(() => new Attr()), many(() => new Style()), many(() => new Event())];
  const root = Object.defineProperty(new HTMLElement(), 'nodeName', { value: 'HTML' });
  const child = () => (flag() ? element : textNode);
  const listOf = (item) => many(() => Object.assign(new NodeList(), { [count()]: item, length: count() }));
  const [elements, children, attributes] = [listOf(element), listOf(child()), listOf(attribute)];

  // These two events come once, when `finishLoading` is called after the scripts. Any other can come at any later time.
  const waiting = { DOMContentLoaded: [], load: [] };
  let readyState = 'loading';

  function listen(type, listener) {
    if ((type === 'DOMContentLoaded' || type === 'load') && (this === window || this === document)) waiting[type].push([this, listener]);
    else setTimeout(() => listener.call(this, event));
  }

  window.finishLoading = () => {
    readyState = 'complete';
    for (const [type, listeners] of Object.entries(waiting)) {
      for (const [target, listener] of listeners) listener.call(target, Object.defineProperty(new Event(), 'type', { value: type }));
    }
  };

  for (const target of [window, EventTarget.prototype]) {
    methods(target, { addEventListener: listen, removeEventListener: nothing, dispatchEvent: flag });
  }
  Object.assign(Node, { ELEMENT_NODE: 1, TEXT_NODE: 3, COMMENT_NODE: 8, DOCUMENT_NODE: 9, DOCUMENT_FRAGMENT_NODE: 11 });
  for (const [{ prototype }, value] of [[Element, 1], [Attr, 2], [Text, flag() ? 3 : 8], [Document, 9], [Fragment, 11]]) {
    Object.defineProperty(prototype, 'nodeType', { value });
  }
  readers(Node.prototype, {
    'firstChild lastChild nextSibling previousSibling': () => orNull(child()),
    parentNode() {
      if (this === root) return document;
      return flag() ? orNull(element) : root;
    },
    childNodes: () => children,
    ownerDocument: () => document,
    nodeName: () => tagName(),
    'nodeValue textContent': text,
  });
  methods(Node.prototype, {
    'appendChild insertBefore removeChild': (node) => node,
    replaceChild: (added, removed) => removed,
    cloneNode() {
      return this;
    },
    'contains hasChildNodes': flag,
    compareDocumentPosition: count,
  });
  for (const searchable of [Element.prototype, Document.prototype, Fragment.prototype]) {
    methods(searchable, {
      'getElementsByTagName getElementsByClassName querySelectorAll': () => elements,
      querySelector: () => orNull(element),
    });
  }
  readers(Element.prototype, {
    tagName: () => tagName(),
    'id className innerHTML outerHTML innerText name type value href src': text,
    'checked selected disabled': flag,
    'offsetWidth offsetHeight offsetTop offsetLeft clientWidth clientHeight clientTop clientLeft scrollTop scrollLeft': number,
    offsetParent: () => orNull(element),
    style: () => style,
    attributes: () => attributes,
  });
  methods(Element.prototype, {
    getAttribute: () => orNull(text()),
    getAttributeNode: () => orNull(attribute),
    'setAttribute removeAttribute focus blur click': nothing,
    'hasAttribute matches': flag,
    getBoundingClientRect: () => ({ top: number(), left: number(), right: number(), bottom: number(), width: number(), height: number() }),
  });
  // While the scripts load, they try features on scratch elements. One knows the classes of its children for as long as
  // those are the flat markup that it was given.
  const scratch = Object.create(HTMLElement.prototype);
  const newScratch = () => Object.defineProperty(Object.create(scratch), 'knownClasses', { writable: true, configurable: true });

  function classesIn(markup) {
    const isFlat = readyState === 'loading' && /^(<(\w+) class='[\w ]*'><\/\2>)+$/.test(markup);
    return isFlat ? markup.split("'").filter((_, index) => index % 2 === 1) : undefined;
  }

  Object.defineProperty(scratch, 'innerHTML', {
    get: text,
    set(markup) {
      this.knownClasses = classesIn(markup);
    },
  });
  readers(scratch, {
    lastChild() {
      const known = this.knownClasses;
      if (!known) return orNull(child());
      const set = (name) => {
        known[known.length - 1] = name;
      };
      return Object.create(HTMLElement.prototype, { className: { get: () => known.at(-1), set } });
    },
  });
  methods(scratch, {
    'appendChild insertBefore removeChild replaceChild'(node) {
      this.knownClasses = undefined;
      return node;
    },
    getElementsByClassName(name) {
      return this.knownClasses?.filter((names) => names.split(' ').includes(name)).map(() => element) ?? elements;
    },
  });
  readers(Text.prototype, { data: text });
  readers(Attr.prototype, { 'name value nodeValue': text, specified: () => true });
  readers(Style.prototype, { 'cssText display opacity position overflow width height top left cssFloat marginRight': text });
  methods(Style.prototype, { getPropertyValue: text, 'setProperty removeProperty': nothing });
  readers(Document.prototype, {
    documentElement: () => root,
    'body head activeElement': () => element,
    'ownerDocument parentNode': () => null,
    defaultView: () => window,
    compatMode: () => 'CSS1Compat',
    readyState: () => readyState,
  });
  methods(Document.prototype, {
    'createElement createElementNS': () => (readyState === 'loading' ? newScratch() : element),
    'createTextNode createComment': () => textNode,
    createDocumentFragment: () => fragment,
    createEvent: () => event,
    getElementById: () => orNull(element),
    getElementsByName: () => elements,
    write: nothing,
  });
  readers(Event.prototype, {
    type: text,
    'target currentTarget': () => element,
    relatedTarget: () => orNull(element),
    'which button keyCode pageX pageY clientX clientY timeStamp': number,
    'altKey ctrlKey metaKey shiftKey defaultPrevented': flag,
  });
  methods(Event.prototype, { 'preventDefault stopPropagation initEvent': nothing });
  readers(Request.prototype, { 'readyState status': count, 'responseText statusText': text, withCredentials: flag });
  methods(Request.prototype, {
    'open abort setRequestHeader overrideMimeType': nothing,
    'getResponseHeader getAllResponseHeaders': text,
    send() {
      setTimeout(() => this.onreadystatechange?.(event));
    },
  });

  const userAgent = 'Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0';
  const values = {
    window,
    self: window,
    top: window,
    document,
    navigator: { userAgent, appVersion: '5.0 (X11)', appName: 'Netscape', platform: 'Linux x86_64', plugins: [] },
    location: { href: 'http://localhost/', protocol: 'http:', host: 'localhost', hostname: 'localhost', search: '', hash: '' },
    getComputedStyle: () => style,
    alert: nothing,
    frameElement: null,
  };
  for (const name of Object.keys(values)) Object.defineProperty(window, name, { value: values[name], writable: true });
  // The names that the libraries ask for. An undeclared global would be unknown.
  for (const name of 'attachEvent ActiveXObject opera execScript define jQuery $ Sizzle Prototype nodeType'.split(' ')) window[name] = undefined;
})(globalThis);
